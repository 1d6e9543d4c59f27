import { expect, test } from 'vitest'
import { startBoard } from '../example/app'
import { expectCards, setUpBoard } from './boardPage'
import { eventually } from './chatPage'

const openBoard = setUpBoard()

async function openTwo(...columns) {
  const { url } = await startBoard()
  const [one, other] = [await openBoard(url), await openBoard(url)]
  await one.fill(...columns)
  await eventually(other.cards).toEqual(await one.cards())
  return [one, other]
}

test('the keyboard alone moves, renames and removes a card, and keeps the focus', async () => {
  const [one, other] = await openTwo(['A', 'B', 'C'], ['D'])
  const { keyboard } = one.page
  await one.outage.focus()
  await keyboard.press('Tab')
  expect(await one.focused()).toBe('A')
  for (const [key, columns, place] of [
    ['ArrowDown', [['B', 'A', 'C'], ['D'], []], 'To do, 2 of 3'],
    ['ArrowRight', [['B', 'C'], ['D', 'A'], []], 'Doing, 2 of 2'],
    ['ArrowUp', [['B', 'C'], ['A', 'D'], []], 'Doing, 1 of 2'],
    ['ArrowUp', [['B', 'C'], ['A', 'D'], []], 'Doing, 1 of 2'],
    ['ArrowLeft', [['A', 'B', 'C'], ['D'], []], 'To do, 1 of 3'],
  ]) {
    await keyboard.press(key)
    await expectCards([one, other], columns)
    expect(await one.focused()).toBe('A')
    expect(await one.page.locator('[aria-live]').textContent()).toBe(`Moved to ${place}.`)
  }

  await keyboard.type('\n dropped')
  await keyboard.press('Escape')
  await keyboard.type('\n kept\n')
  await expectCards([one, other], [['A kept', 'B', 'C'], ['D'], []])
  expect(await one.focused()).toBe('A kept')
  await keyboard.press('Delete')
  await expectCards([one, other], [['B', 'C'], ['D'], []])
  expect(await one.focused()).toBe('To do')
  expect([...one.errors, ...other.errors]).toEqual([])
})

test('a dragged card lands where it is dropped, and the mouse alone can rename and remove', async () => {
  const [one, other] = await openTwo(['A', 'B', 'C'], ['D'])
  await one.drag('C', one.card('A'))
  await expectCards([one, other], [['C', 'A', 'B'], ['D'], []])
  await one.drag('A', one.card('D'))
  await expectCards([one, other], [['C', 'B'], ['A', 'D'], []])
  await other.drag('B', other.page.getByLabel('Add a card to Done'))
  await expectCards([one, other], [['C'], ['A', 'D'], ['B']])
  expect(await one.page.locator('.dragged, .drop-before, .drop-at-end').count()).toBe(0)

  await one.card('C').hover()
  await one.card('C').getByRole('button', { name: 'Rename' }).click()
  await one.page.keyboard.type(' again')
  await one.card('D').click()
  await one.card('D').getByRole('button', { name: 'Remove' }).click()
  await expectCards([one, other], [['C again'], ['A'], ['B']])
  expect([...one.errors, ...other.errors]).toEqual([])
})

test('a half-typed title and the focus survive when someone else moves the card', async () => {
  const [one, other] = await openTwo(['A'])
  await one.press('A', 'Enter', '1')
  await other.press('A', 'ArrowRight')
  await expectCards([one], [[], ['A'], []])
  await one.page.keyboard.type('2\n')
  await expectCards([one, other], [[], ['A12'], []])
  expect([...one.errors, ...other.errors]).toEqual([])
})

test('a move into a full column shows, is refused and rolls back, and later edits stay', async () => {
  const [one, other] = await openTwo(['A', 'B'], ['C', 'D', 'E'])
  await one.goOffline()
  await one.press('A', 'ArrowRight')
  await one.rename('B', 'B2')
  expect(await one.cards()).toEqual([['B2'], ['A', 'C', 'D', 'E'], []])
  expect(await one.page.locator('.count.over').textContent()).toBe('4 of 3')
  await one.outage.uncheck()
  await expectCards([one, other], [['A', 'B2'], ['C', 'D', 'E'], []])
  expect(await one.refusal()).toBe('Doing has room for 3 cards. Your edit to “A” was undone.')
  expect(await other.refusal()).toBe('')

  await one.page.getByRole('button', { name: 'Dismiss' }).click()
  expect(await one.refusal()).toBe('')
  await one.press('B2', 'ArrowRight')
  await eventually(one.refusal).toContain('“B2”')
  await expectCards([one, other], [['A', 'B2'], ['C', 'D', 'E'], []])
  expect(await one.focused()).toBe('B2')

  await other.press('E', 'ArrowRight')
  await expectCards([one], [['A', 'B2'], ['C', 'D'], ['E']])
  expect(await one.refusal()).toContain('“B2”')
  await one.press('B2', 'ArrowRight')
  await expectCards([one, other], [['A'], ['C', 'B2', 'D'], ['E']])
  expect(await one.refusal()).toBe('')
  expect([...one.errors, ...other.errors]).toEqual([])
})

test("each page shows the other's avatar, selection and cursor, until that page closes", async () => {
  const [one, other] = await openTwo(['A'], ['B'])
  const name = await other.name()
  await eventually(one.others).toEqual([name])
  await eventually(other.others).toEqual([await one.name()])

  // In a window of another size, the cursor is still over the same card.
  await one.page.setViewportSize({ width: 500, height: 800 })
  const cursor = one.page.locator('.cursor')
  for (const title of ['A', 'B']) {
    await other.card(title).click()
    await eventually(() => one.card(title).getByTitle(name).count()).toBe(1)
    await eventually(async () => {
      const [tip, card] = [await cursor.boundingBox(), await one.card(title).boundingBox()]
      return Math.hypot(tip.x - card.x - card.width / 2, tip.y - card.y - card.height / 2)
    }).toBeLessThan(20)
  }
  expect(await cursor.textContent()).toBe(name)
  expect(await other.page.locator('.cursor').count()).toBe(0)
  await other.page.locator('.brand').hover()
  await eventually(() => cursor.count()).toBe(0)

  await other.page.close()
  await eventually(one.others).toEqual([])
  expect(await one.page.locator('.selection').count()).toBe(0)
  expect([...one.errors, ...other.errors]).toEqual([])
})

test('markup in a title stays text, on the card and in a refusal', async () => {
  const markup = '<b>Bold</b> &amp; <img src="/none" onerror="console.error(1)">'
  const [one, other] = await openTwo([markup], ['A', 'B', 'C'])
  expect(await other.card(markup).locator('.title').textContent()).toBe(markup)
  await other.add('Doing', markup)
  await eventually(other.refusal).toContain(markup)
  expect(await other.page.locator('#root :is(b, img)').count()).toBe(0)
  expect([...one.errors, ...other.errors]).toEqual([])
})

test('on a small phone nothing sticks out, and taps move a card', async () => {
  const phone = { viewport: { width: 320, height: 568 }, hasTouch: true, isMobile: true }
  const board = await openBoard((await startBoard()).url, phone)
  const long = 'W'.repeat(200)
  await board.fill(['A', long])
  await board.goOffline()
  await board.card('A').tap()
  await board.card('A').getByRole('button', { name: 'Move right' }).tap()
  await eventually(board.cards).toEqual([[long], ['A'], []])
  const overflowing = await board.page.evaluate(() =>
    [...document.querySelectorAll('html, .top, .visitors, main, .card')]
      .filter((element) => element.scrollWidth > element.clientWidth)
      .map((element) => element.className || element.tagName),
  )
  expect(overflowing).toEqual([])
  expect(board.errors).toEqual([])
})
