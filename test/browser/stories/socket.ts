import {
  freeze,
  type Interactions,
  lines,
  output,
  panel,
  poll,
  press,
  text,
  toggle,
} from './controls'

export const socketStories: Interactions = {
  async 'socket--connection-status'(page) {
    const status = output(page, 'Status')
    await text(status).toBe('open')
    await press(page, 'Cut the link')
    await lines(page).toSatisfy((all) => all.filter((line) => /opened/.test(line)).length === 2)
    await toggle(page, 'Outage')
    await text(status).toBe('reconnecting')
    await text(page.getByRole('timer')).toMatch(/^\d+\.\d s$/)
    await text(page.getByRole('timer')).not.toBe(await page.getByRole('timer').textContent())
    await toggle(page, 'Outage')
    await press(page, 'Reconnect now')
    await text(status).toBe('open')
    await press(page, 'Close with 1008')
    await text(status).toBe('failed')
  },

  async 'socket--offline-queue'(page) {
    await text(output(page, 'Status')).toBe('open')
    await toggle(page, 'Outage')
    for (let count = 0; count < 6; count++) await press(page, 'Write a note')
    await text(output(page, 'Queued')).toBe('5 of 5 places taken')
    await toggle(page, 'Outage')
    await text(output(page, 'Queued')).toBe('0 of 5 places taken')
    await lines(page).toEqual([
      'Note 6 not sent: the queue is full',
      ...[5, 4, 3, 2, 1].map((n) => `Note ${n} saved`),
    ])
  },

  async 'socket--reliable-delivery'(page) {
    const [plain, reliable] = [panel(page, 'webSocket()'), panel(page, 'reliable()')]
    const bothOpen = () =>
      poll(() => output(page, 'Status').allTextContents()).toEqual(['open', 'open'])
    await bothOpen()
    await press(page, 'Publish')
    await toggle(page, 'Outage')
    await press(page, 'Publish')
    await press(page, 'Publish')
    await toggle(page, 'Outage')
    await bothOpen()
    await press(page, 'Publish')
    await text(output(reliable, 'Heard')).toBe('4 of 4 heard')
    await poll(() => plain.getByTitle('Missing').allTextContents()).toEqual(['2', '3'])
  },

  async 'socket--cancellable-request'(page) {
    const result = output(page, 'Result')
    await press(page, 'Report 1999')
    await text(result).toBe('rejected: There are no records for 1999')
    await freeze(page)
    await press(page, 'Report 2024')
    await page.clock.runFor(100)
    await lines(page).toEqual(['2024: counting quarter 1'])
    await press(page, 'Cancel')
    await page.clock.runFor(100)
    await page.clock.resume()
    await text(result).toMatch(/^aborted/)
    await lines(page).toEqual(['2024: stopped', '2024: counting quarter 1'])
    await press(page, 'Report 2025')
    await text(result).toBe('3425 orders')
  },

  async 'socket--fast-feed'(page) {
    const rate = async (name: string) =>
      Number(await page.getByRole('figure', { name }).locator('b').textContent())
    // On the page's own clock, the rates do not depend on the machine.
    await page.clock.install()
    await page.reload()
    await page.getByRole('term').first().waitFor()
    await page.clock.pauseAt((await page.evaluate(() => Date.now())) + 30_000)
    const later = (name) => poll(() => page.clock.runFor(500).then(() => rate(name)))
    await later('actions').toBeGreaterThan(300)
    await later('renders').toBeGreaterThan(20)
    await toggle(page, 'Coalesce')
    await page.clock.runFor(1000)
    for (const name of ['actions', 'renders']) await later(name).toSatisfy((n) => n > 0 && n < 10)
    await toggle(page, 'Live')
    await later('actions').toBe(0)
  },
}
