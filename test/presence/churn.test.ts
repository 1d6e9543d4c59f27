import { setTimeout as sleep } from 'node:timers/promises'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { distantBackplane } from '../server/distantBackplane'
import { proxyTo, range } from '../server/setup'
import { ROOM, servedRoom, visitor } from './setup'

const CLIENTS = 5
/** A leave that is lost with its link takes the grace. */
const PATIENT = { timeout: 20_000 }
const step = fc.record({
  who: fc.nat(CLIENTS - 1),
  does: fc.constantFrom('enter', 'enter', 'update', 'update', 'leave', 'cut', 'halfOpen', 'lag'),
  node: fc.nat(2),
  pause: fc.nat(25),
})

test.each([2, 19, 20])(
  'after random comings, goings and moves between nodes all agree (seed %i)',
  async (seed) => {
    const network = distantBackplane()
    const { backplane } = network
    const nodes = await Promise.all(range(3).map(() => servedRoom({ grace: 5000 }, { backplane })))
    let { port } = nodes[0]
    const proxies = await Promise.all(range(CLIENTS).map(() => proxyTo(() => port)))
    const clients = proxies.map(({ url }, n) => visitor(url, `c${n}`))
    // The first enters once and stays, so no list that has had it may ever lack it.
    const present = new Map<string, object>([['c0', {}]])
    clients[0].enter()

    for (const [x, { who, does, node, pause }] of fc
      .sample(step, { seed, numRuns: 150 })
      .entries()) {
      const name = `c${who}`
      port = nodes[node].port
      if (does === 'cut' || does === 'halfOpen') proxies[who][does]()
      else if (does === 'lag') network.slow = network.slow ? undefined : 'messages'
      else if (does !== 'leave') {
        clients[who][does]({ x })
        if (does === 'enter' || present.has(name)) present.set(name, { x })
      } else if (who > 0) {
        clients[who].leave()
        present.delete(name)
      }
      await sleep(pause)
    }
    network.slow = undefined

    const truth = Object.fromEntries(present)
    const byName = (members) => Object.fromEntries(members.map(({ user, data }) => [user.id, data]))
    for (const [n, { room }] of clients.entries()) {
      await expect
        .poll(() => byName(room().members), PATIENT)
        .toEqual(present.has(`c${n}`) ? truth : {})
    }
    for (const { online, errors } of nodes) {
      await expect.poll(async () => byName(await online.members(ROOM)), PATIENT).toEqual(truth)
      expect(errors).toEqual([])
    }
    for (const { lists } of clients) {
      const blinks = lists.filter((list, n) => /c0/.test(lists[n - 1]) && list && !/c0/.test(list))
      expect(blinks).toEqual([])
    }
  },
)
