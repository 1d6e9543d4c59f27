import { redisBackplane } from 'rtk-reflex/redis'
import { postgresStore, serveSlice } from 'rtk-reflex/server'
import { expect, onTestFinished, test } from 'vitest'
import { ownCluster, ownSentinels, PATIENT } from '../redis/setup'
import { serve } from '../server/setup'
import { startPostgres } from '../support/postgresServer'
import { replicated } from '../support/redisSets'
import { isAllowed, journal } from './syncJournal'
import { connectWriter, editThrough, expectFlawless, KEY } from './syncWriters'

/** Two nodes with two writers each. It checks that their edits come through `harm` whole. */
async function editOn(set, harm: Parameters<typeof editThrough>[1]) {
  const postgres = await startPostgres()
  onTestFinished(postgres.close)
  let mayRead = true
  async function startNode() {
    const { server, url } = await serve({ backplane: redisBackplane({ client: set.client() }) })
    const journals = serveSlice(server, {
      slice: journal,
      store: postgresStore(postgres.pool()),
      canRead: () => mayRead,
      canEdit: (_, __, { payload }) => isAllowed(payload),
    })
    return { url, journals }
  }
  const nodes = [await startNode(), await startNode()]
  const writers = await Promise.all(
    [...'abcd'].map((letter, index) => connectWriter(nodes[index % 2].url, letter)),
  )
  await editThrough(writers, harm)
  await expectFlawless(writers, await nodes[0].journals.read(KEY))

  // The other node could learn of a state from the store, but of an action only through Redis.
  const [sender, hearer] = writers
  const before = sender.lines.length
  async function isHeard() {
    await sender.edit()
    return sender.lines.slice(before).some((line) => hearer.heard().includes(line))
  }
  await expect.poll(isHeard, PATIENT).toBe(true)

  mayRead = false
  await nodes[0].journals.recheck(KEY)
  await expect
    .poll(() => writers.map(({ document }) => document().error?.code), PATIENT)
    .toEqual(writers.map(() => 'forbidden'))
}

test('synced slices work on a Redis Cluster, while the slot moves and its primary dies', async () => {
  const { cluster } = await ownCluster()
  await editOn(cluster, async (progress) => {
    const channels = cluster.primaries.map((each) =>
      each.command('PUBSUB', 'SHARDCHANNELS', '*journal*'),
    )
    const [channel] = (await Promise.all(channels)).flat()
    const finishMove = await cluster.startMove(channel)
    await progress()
    await finishMove()
    await progress()
    const holder = await cluster.holderOf(channel)
    await replicated(holder, cluster.replicaOf(holder))
    await holder.crash()
    await expect
      .poll(() => cluster.replicaOf(holder).command('PUBSUB', 'SHARDCHANNELS'), PATIENT)
      .toContain(channel)
  })
}, 240_000)

test('synced slices work behind Sentinel, while the primary dies', async () => {
  const { set } = await ownSentinels()
  await editOn(set, async () => {
    await set.primary.crash()
    await expect
      .poll(() => set.replica.command('PUBSUB', 'CHANNELS', '*journal*').catch(() => []), PATIENT)
      .toHaveLength(1)
  })
}, 240_000)
