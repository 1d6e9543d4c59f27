import { redisBackplane } from 'rtk-reflex/redis'
import { createServer, postgresStore, serveSlice } from 'rtk-reflex/server'
import { expect, onTestFinished, test } from 'vitest'
import { PATIENT } from '../redis/setup'
import { deploy } from './syncDeployment'
import { journal, wrote } from './syncJournal'
import { editThrough, expectAllToHold, expectFlawless, KEY } from './syncWriters'

const PROMISED = { timeout: 30_000, interval: 20 }

test('no edit is lost or doubled while nodes are killed, also just before and after a save', async () => {
  const { connect, arm, kill, start, stored, errors } = await deploy()
  const writers = await connect('abcd')
  await editThrough(writers, async (progress) => {
    const deaths = [
      async () => (await arm(0, 'after a save')).died,
      async () => (await arm(1, 'before a save')).died,
      () => kill(0),
    ]
    for (const [round, die] of deaths.entries()) {
      await die()
      await progress()
      await start(round % 2)
      // Back to their own nodes, so that both save again.
      for (const { proxy } of writers) proxy.cut()
      await progress()
    }
  })
  await expectFlawless(writers, await stored())
  expect(errors.filter(({ raisedBy }) => raisedBy !== 'backplane')).toEqual([])
}, 240_000)

test('no edit is lost or doubled when Redis is flushed, PostgreSQL crashes, or all go at once', async () => {
  const { connect, redis, postgres, kill, start, stored, errors } = await deploy()
  const writers = await connect('abcd')
  await editThrough(writers, async (progress) => {
    await redis.command('FLUSHALL')
    await progress()

    await postgres.crash()
    await expect.poll(() => errors.map(({ raisedBy }) => raisedBy), PATIENT).toContain('store')
    await expect
      .poll(() => writers.map(({ document }) => document().pending), PATIENT)
      .toEqual([12, 12, 12, 12])
    await postgres.start()
    await progress()

    await Promise.all([kill(0), kill(1), redis.crash(), postgres.crash()])
    // The nodes come first, and find neither.
    await Promise.all([start(0), start(1)])
    await redis.start()
    await postgres.start()
  })
  await expectFlawless(writers, await stored())
}, 240_000)

test('readers catch up with the last save of a dead node, with no further edit', async () => {
  const { connect, arm, stored } = await deploy()
  const [writer, reader] = await connect('ab')
  const { died } = await arm(0, 'after a save')
  // It must not come back through the reader's node, which would then read the row for its sake.
  writer.proxy.refusing = true
  const verdict = writer.edit()
  await died
  expect((await stored()).log).toEqual(['a0'])
  await expectAllToHold([reader], await stored(), PROMISED)
  expect(writer.document()).toMatchObject({ status: 'stale', pending: 1 })

  writer.proxy.refusing = false
  expect(await verdict).toBe('saved')
  await expectFlawless([writer], await stored())
})

test('a restored backup reaches open clients with no further edit, and work goes on from it', async () => {
  const { connect, postgres, stored } = await deploy()
  const writers = await connect('ab')
  const editInTurn = async () => {
    for (const { edit } of writers) expect(await edit()).toBe('saved')
  }
  const restore = () => postgres.run('pg_restore', '--clean', '--single-transaction', 'backup')
  await editInTurn()
  const backup = await stored()
  await postgres.run('pg_dump', '--format=custom', '--table=reflex_documents', '--file=backup')
  await editInTurn()
  await expectAllToHold(writers, await stored())

  await restore()
  await expectAllToHold(writers, backup, PROMISED)
  await editInTurn()
  expect((await stored()).log).toEqual(['a0', 'b0', 'a2', 'b2'])

  // This time the edits come before any node has noticed.
  await restore()
  await editInTurn()
  expect((await stored()).log).toEqual(['a0', 'b0', 'a3', 'b3'])
  await expectAllToHold(writers, await stored())
})

test('a process with no clients reads, edits and rechecks for all nodes', async () => {
  const { connect, redis, postgres, stored } = await deploy()
  const writers = await connect('ab')
  const worker = createServer({ backplane: redisBackplane({ url: redis.url }) })
  onTestFinished(() => worker.close())
  const journals = serveSlice(worker, { slice: journal, store: postgresStore(postgres.pool()) })

  const lines = ['w0', 'w1', 'w2', 'w3', 'w4']
  await editThrough(writers, async () => {
    for (const line of lines) {
      await journals.edit(KEY, wrote(line))
      expect((await journals.read(KEY)).log).toContain(line)
    }
  })
  const state = await journals.read(KEY)
  expect(JSON.stringify(state)).toBe(JSON.stringify(await stored()))
  expect(state.log.filter((line) => line[0] === 'w')).toEqual(lines)
  await expectFlawless(writers, state)

  // As a script would, it ends straight after.
  await postgres.query('INSERT INTO closed VALUES ($1)', KEY)
  await journals.recheck(KEY)
  await worker.close()
  const refused = { status: 'failed', data: undefined, error: { code: 'forbidden' } }
  await expect
    .poll(() => writers.map(({ document }) => document()), PROMISED)
    .toMatchObject([refused, refused])
})
