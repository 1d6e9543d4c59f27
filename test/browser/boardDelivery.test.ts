import { expect, onTestFinished, test } from 'vitest'
import { startBoard } from '../example/app'
import { startPostgres } from '../support/postgresServer'
import { startRedis } from '../support/redisServer'
import { expectCards, setUpBoard } from './boardPage'
import { eventually, exceptFailedAttempts } from './chatPage'

const openBoard = setUpBoard()

async function openTwo(...columns) {
  const app = await startBoard()
  const [one, other] = [await openBoard(app.url), await openBoard(app.url)]
  await one.fill(...columns)
  await eventually(other.cards).toEqual(await one.cards())
  return { app, one, other }
}

test('of two moves that race for the last place in a column, one wins on both pages', async () => {
  const { app, one, other } = await openTwo(['A'], ['B', 'C'], ['D'])
  // The server is held, so that neither page can know of the other's move.
  app.signal('SIGSTOP')
  await one.press('A', 'ArrowRight')
  await other.press('D', 'ArrowLeft')
  expect(await one.cards()).toEqual([[], ['A', 'B', 'C'], ['D']])
  expect(await other.cards()).toEqual([['A'], ['D', 'B', 'C'], []])
  app.signal('SIGCONT')

  const refused = async () => [await one.refusal(), await other.refusal()].map(Boolean)
  await eventually(refused).toContain(true)
  const [hasOneLost] = await refused()
  await expectCards(
    [one, other],
    hasOneLost ? [['A'], ['D', 'B', 'C'], []] : [[], ['A', 'B', 'C'], ['D']],
  )
  expect(await refused()).toEqual([hasOneLost, !hasOneLost])
  expect([...one.errors, ...other.errors]).toEqual([])
})

test('two pages that move the same cards at once end with one board, and each card once', async () => {
  const { one, other } = await openTwo(['A', 'B', 'C'], ['D'], ['E'])
  const keys = ['ArrowRight', 'ArrowDown', 'ArrowRight', 'ArrowUp', 'ArrowLeft']
  async function shuffle(board, titles) {
    for (const title of titles) await board.press(title, ...keys)
    await eventually(board.saved).toBe('All saved')
  }
  await Promise.all([shuffle(one, 'ABCDEA'), shuffle(other, 'ABEDCB')])
  await eventually(
    async () =>
      new Set([JSON.stringify(await one.cards()), JSON.stringify(await other.cards())]).size,
  ).toBe(1)
  const cards = await one.cards()
  expect(cards.flat().sort()).toEqual(['A', 'B', 'C', 'D', 'E'])
  expect(cards[1].length).toBeLessThanOrEqual(3)
  await other.page.reload()
  await expectCards([other], cards)
  expect([...one.errors, ...other.errors]).toEqual([])
})

test('edits made on both sides of an outage are all there after it', async () => {
  const { one, other } = await openTwo(['A', 'B', 'C'])
  await one.goOffline()
  await one.press('A', 'ArrowRight')
  await one.rename('C', 'Renamed too late')
  await one.add('Done', 'From one')
  await other.rename('A', 'A2')
  await other.press('C', 'Delete')
  await other.add('Done', 'From the other')
  await expectCards([other], [['A2', 'B'], [], ['From the other']])
  expect(await one.cards()).toEqual([['B', 'Renamed too late'], ['A'], ['From one']])
  expect(await one.saved()).toBe('3 edits waiting')

  await one.outage.uncheck()
  await expectCards([one, other], [['B'], ['A2'], ['From the other', 'From one']])
  expect([...one.errors, ...other.errors]).toEqual([])
})

test('unsent edits survive a reload, and are not sent again by the next', async () => {
  const { one, other } = await openTwo(['A'])
  const name = await one.name()
  await one.goOffline()
  await one.add('To do', 'Unsent')
  await one.press('A', 'ArrowRight')
  expect(await other.cards()).toEqual([['A'], [], []])
  await one.page.reload()
  await expectCards([one, other], [['Unsent'], ['A'], []])
  expect(await one.name()).toBe(name)

  await other.press('Unsent', 'Delete')
  await expectCards([other], [[], ['A'], []])
  await one.page.reload()
  await one.add('Done', 'Last')
  await expectCards([one, other], [[], ['A'], ['Last']])
  expect([...one.errors, ...other.errors]).toEqual([])
})

test('when the server is killed and started again, both pages carry on with no edit lost', async () => {
  const { app, one, other } = await openTwo(['A'])
  const name = await one.name()
  app.signal('SIGSTOP')
  await one.add('To do', 'In flight')
  await app.stop('SIGKILL')
  await eventually(other.status).toBe('No connection.')
  await other.press('A', 'ArrowRight')
  const again = await app.startAgain()

  await expectCards([one, other], [['In flight'], ['A'], []])
  await eventually(other.others).toEqual([name])
  for (const board of [one, other]) {
    expect(board.loads()).toBe(1)
    expect(exceptFailedAttempts(board.errors)).toEqual([])
  }
  expect(await again.stop()).toBe(0)
  expect(again.output.stderr).toBe('')
})

test('with PostgreSQL and Redis two servers are one board, which outlives them and Redis', async () => {
  const [postgres, redis] = [await startPostgres(), await startRedis()]
  onTestFinished(() => Promise.all([postgres.close(), redis.close()]))
  const settings = { DATABASE_URL: postgres.url, REDIS_URL: redis.url }
  const apps = [await startBoard(settings), await startBoard(settings)]
  const [one, other] = [await openBoard(apps[0].url), await openBoard(apps[1].url)]
  await one.fill(['A', 'B'])
  await other.press('B', 'ArrowRight')
  await expectCards([other, one], [['A'], ['B'], []])
  await other.card('A').hover()
  await eventually(() => one.page.locator('.cursor').textContent()).toBe(await other.name())
  expect([...one.errors, ...other.errors]).toEqual([])

  for (const app of apps) {
    expect(await app.stop()).toBe(0)
    expect(app.output.stderr).toBe('')
    expect(app.output.stdout).not.toMatch(/postgres(ql)?:|redis:/)
  }
  await redis.crash()
  const alone = await startBoard({ DATABASE_URL: postgres.url })
  await expectCards([await openBoard(alone.url)], [['A'], ['B'], []])
})
