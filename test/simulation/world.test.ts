import { expect, test } from 'vitest'
import { simulate } from './world'

/** A client and a node that records when each `note` arrives. */
async function connected(world) {
  const arrivals: number[] = []
  const cluster = world.cluster({
    isShared: true,
    options: () => ({}),
    setUp: ({ core }) =>
      core.api.startListening({ type: 'note', effect: () => arrivals.push(world.clock.now) }),
  })
  const node = cluster.start()
  const client = world.client(cluster, 'client', { options: { send: 'note' } })
  client.run(() => client.store.dispatch(client.socket.connect()))
  await world.clock.advance(1000)
  const send = (payload) => client.run(() => client.store.dispatch({ type: 'note', payload }))
  return { cluster, node, client, send, arrivals }
}

test('a slow line takes the time that its rate and its delay say', async () => {
  let took
  await simulate(1, async (world) => {
    const { client, send, arrivals } = await connected(world)
    client.slow({ up: { rate: 8000, delay: 500 }, down: {} })
    send('x'.repeat(40_000))
    await world.clock.advance(10_000)
    took = arrivals[0] - 1000
  })
  expect(took).toBeGreaterThan(5500)
  expect(took).toBeLessThan(5700)
})

test("a dead node's timers stop, also those that a promise set, and a frozen one's wait", async () => {
  const fired = []
  await simulate(1, async (world) => {
    const { clock } = world
    const { cluster, node } = await connected(world)
    const other = cluster.start()
    for (const { process } of [node, other]) {
      const later = () => setTimeout(() => fired.push([process.name, clock.now]), 100)
      clock.after(0, () => void Promise.resolve().then(later), process)
    }
    await clock.advance(50)
    cluster.kill(node)
    clock.freeze(other.process, 500)
    await clock.advance(1000)
  })
  expect(fired).toEqual([['node1', 1550]])
})

test('an error in a timer is a problem, and the real clock is back afterwards', async () => {
  const before = [setTimeout, Date.now, performance.now, Math.random, crypto.subtle.digest]
  const { problems } = await simulate(1, async ({ clock }) => {
    setTimeout(() => JSON.parse('{'), 5)
    await clock.advance(10)
  })
  expect(problems).toEqual([expect.stringMatching(/^uncaught error: "SyntaxError/)])
  expect([setTimeout, Date.now, performance.now, Math.random, crypto.subtle.digest]).toEqual(before)
})
