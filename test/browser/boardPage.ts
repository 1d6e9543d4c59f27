import { setUpBrowser } from '../support/browser'
import { eventually } from './chatPage'

/** Gives the function that opens the board in a page, as a new visitor. */
export function setUpBoard() {
  const openPage = setUpBrowser()

  return async function openBoard(url, options = {}) {
    const { page, errors } = await openPage(options)
    let loads = 0
    page.on('load', () => loads++)
    const column = (name) => page.getByRole('region', { name, exact: true })
    const card = (title) => page.getByRole('listitem', { name: title, exact: true })
    const board = {
      page,
      errors,
      column,
      card,
      loads: () => loads,
      outage: page.getByRole('switch', { name: 'Simulate outage' }),
      status: () => page.getByLabel('Connection').getByRole('status').textContent(),
      saved: () => page.locator('.saved').textContent(),
      refusal: () => page.getByRole('alert').textContent(),
      name: () => page.locator('.self .name').textContent(),
      others: () => page.locator('.visitors li:not(.self) .name').allTextContents(),
      focused: () => page.evaluate(() => document.activeElement.ariaLabel),
      /** The titles in each column. */
      cards: () =>
        page
          .locator('.column')
          .evaluateAll((columns) =>
            columns.map((each) =>
              [...each.querySelectorAll('.card')].map((item) => item.ariaLabel),
            ),
          ),
      async add(to, ...titles) {
        const field = page.getByLabel(`Add a card to ${to}`)
        for (const title of titles) {
          await field.fill(title)
          await field.press('Enter')
        }
      },
      async press(title, ...keys) {
        await card(title).focus()
        for (const key of keys) await page.keyboard.press(key)
      },
      async rename(title, to) {
        await board.press(title, 'Enter')
        await page.getByLabel('Title', { exact: true }).fill(to)
        await page.keyboard.press('Enter')
      },
      /** Drops a card on the upper edge of another card, or of a column's field. */
      drag: (title, target) =>
        card(title).dragTo(target, { targetPosition: { x: 20, y: 6 }, steps: 4 }),
      async goOffline() {
        await board.outage.check()
        await eventually(board.status).toBe('No connection.')
      },
      /** Replaces the cards that a new board starts with. */
      async fill(todo, doing = [], done = []) {
        for (const title of (await board.cards()).flat()) await board.press(title, 'Delete')
        await board.add('To do', ...todo)
        await board.add('Doing', ...doing)
        await board.add('Done', ...done)
        await eventually(board.saved).toBe('All saved')
      },
    }
    await page.goto(url)
    await eventually(board.saved).toBe('All saved')
    return board
  }
}

/** Waits until each page shows these columns, with nothing left to save. */
export async function expectCards(boards, columns) {
  for (const board of boards) {
    await eventually(board.saved).toBe('All saved')
    await eventually(board.cards).toEqual(columns)
  }
}
