import { freeze, type Interactions, output, panel, poll, press, text, toggle } from './controls'

export const sharedStateStories: Interactions = {
  async 'shared-state--synced-slice'(page) {
    const [ada, bob] = [panel(page, 'Ada'), panel(page, 'Bob')]
    const seat = (within, name) => within.getByRole('button', { name })
    const both = (name) => poll(() => output(page, name).allTextContents())
    const slider = page.getByRole('slider', { name: 'Latency' })
    await both('Status').toEqual(['live', 'live'])
    await slider.press('End')
    await freeze(page)
    await seat(ada, 'A1').press('Enter')
    await page.clock.runFor(100)
    await seat(bob, 'A1').press('Enter')
    await seat(bob, 'A2').press('Enter')
    // Longer than a round trip took before the slider was moved.
    await page.clock.runFor(2000)
    await both('Pending').toEqual(['1 pending', '2 pending'])
    await poll(() => seat(page, 'A1').allTextContents()).toEqual(['A1 Ada', 'A1 Bob'])
    await slider.press('Home')
    await page.clock.resume()
    await text(bob.getByRole('alert')).toBe('Refused: Ada has seat A1')
    await poll(() => seat(page, /A[12]/).allTextContents()).toEqual(
      [ada, bob].flatMap(() => ['A1 Ada', 'A2 Bob']),
    )

    await toggle(page, 'Outage')
    await both('Status').toEqual(['stale', 'stale'])
    await seat(ada, 'A1').press('Enter')
    await poll(() => seat(page, 'A1').allTextContents()).toEqual(['A1 free', 'A1 Ada'])
    await toggle(page, 'Outage')
    await text(seat(bob, 'A1')).toBe('A1 free')
    await both('Pending').toEqual(['0 pending', '0 pending'])
  },

  async 'shared-state--presence'(page) {
    const [ada, bob] = [panel(page, 'Ada'), panel(page, 'Bob')]
    const canvas = ada.getByRole('application')
    const both = (name) => poll(() => output(page, name).allTextContents())
    const seenByBob = () =>
      poll(() => bob.getByText('Ada').evaluate(({ style }) => [style.left, style.top]))
    await both('Count').toEqual(['2 here', '2 here'])
    await canvas.press('ArrowRight')
    await seenByBob().toEqual(['30%', '40%'])
    await canvas.hover()
    await seenByBob().toEqual(['50%', '50%'])

    await toggle(page, 'Outage')
    await both('Status').toEqual(['stale', 'stale'])
    await canvas.press('ArrowUp')
    await seenByBob().toEqual(['50%', '50%'])
    await toggle(page, 'Outage')
    await seenByBob().toEqual(['50%', '40%'])
    await both('Status').toEqual(['live', 'live'])
    await ada.getByRole('switch').press('Space')
    await both('Count').toEqual(['0 here', '1 here'])
  },

  async 'shared-state--live-query'(page) {
    const [status, fetch] = [output(page, 'Status'), output(page, 'Fetch')]
    const totals = () =>
      poll(() => panel(page, 'The app’s cache entry').getByRole('definition').allTextContents())
    await text(status).toBe('live')
    await freeze(page)
    await press(page, 'Refetch')
    await page.clock.runFor(100)
    await press(page, 'Sell tea')
    await page.clock.runFor(100)
    await text(fetch).toBe('Fetching…')
    await page.clock.resume()
    await text(fetch).toBe('')
    await totals().toEqual(['1', '0', '0'])
    await toggle(page, 'Outage')
    await text(status).toBe('stale')
    for (let count = 0; count < 5; count++) await press(page, 'Sell cake')
    await toggle(page, 'Outage')
    await totals().toEqual(['1', '0', '5'])
    await text(status).toBe('live')
  },
}
