import { freeze, type Interactions, lines, panel, poll, press, runs, toggle } from './controls'

export const reactionsStories: Interactions = {
  async 'reactions--when'(page) {
    await freeze(page)
    await toggle(page, 'On screen')
    await runs(page, 'A17').toEqual(['poll running'])
    await page.clock.runFor(1500)
    await press(page, 'B42')
    await runs(page, 'A17').toEqual(['poll cancelled'])
    await runs(page, 'B42').toEqual(['poll running'])
    await toggle(page, 'On screen')
    await page.clock.runFor(3000)
    await runs(page, 'B42').toEqual(['poll cancelled'])
    await lines(page).toEqual(['Order B42, poll 1', 'Order A17, poll 2', 'Order A17, poll 1'])
  },

  async 'reactions--for-each'(page) {
    await freeze(page)
    await toggle(page, 'Attic')
    await toggle(page, 'Garden')
    await page.clock.runFor(1100)
    await toggle(page, 'Attic')
    await page.clock.runFor(1000)
    await runs(page, 'Attic').toEqual(['follow cancelled'])
    await runs(page, 'Garden').toEqual(['follow running'])
    await poll(() => page.getByRole('definition').allTextContents()).toEqual(['4', '0', '8'])
  },

  async 'reactions--keyed-concurrency'(page) {
    await freeze(page)
    for (const file of ['a.txt', 'b.txt', 'a.txt']) await press(page, `Edit ${file}`)
    await page.clock.runFor(100)
    const expected = {
      every: ['v1 running', 'v2 running'],
      latest: ['v1 cancelled', 'v2 running'],
      leading: ['v1 running'],
      queue: ['v1 running'],
    }
    for (const [policy, labels] of Object.entries(expected)) {
      await runs(panel(page, policy), 'a.txt').toEqual(labels)
      await runs(panel(page, policy), 'b.txt').toEqual(['v1 running'])
    }
    await page.clock.runFor(4000)
    await runs(panel(page, 'queue'), 'a.txt').toEqual(['v1 finished', 'v2 finished'])
    await runs(panel(page, 'leading'), 'a.txt').toEqual(['v1 finished'])
  },
}
