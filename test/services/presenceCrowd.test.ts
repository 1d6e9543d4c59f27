import { expect, test } from 'vitest'
import { rawSession, ROOM, servedRoom } from '../presence/setup'
import { range } from '../server/setup'

const CROWD = 2000

/** The presence messages that a raw client has had. A long one comes in parts. */
function news({ frames }) {
  let parts = ''
  const whole = frames.flatMap((frame) => {
    if (frame[0] !== 'part') return [frame]
    const text = parts + frame[1]
    parts = frame[2] ? '' : text
    return frame[2] ? JSON.parse(text) : []
  })
  return whole.filter(([kind]) => kind === 'ext').map(([, , message]) => message)
}

test('2,000 clients that enter together are each sent one list, and then batches', async () => {
  const { url, online, errors } = await servedRoom({}, { limits: { idleTimeout: 120_000 } })
  const clients = []
  while (clients.length < CROWD) {
    const group = range(200).map(() => rawSession(url, 'ann'))
    clients.push(...(await Promise.all(group)))
  }
  clients.forEach((client, n) =>
    client.send(
      ['ext', 'presence', ['hello', `key ${n}`, 1]],
      ['ext', 'presence', ['set', ROOM, 1, { n }, false]],
    ),
  )
  await expect
    .poll(() => clients.every((client) => news(client).at(-1)?.[2] === CROWD), {
      timeout: 60_000,
      interval: 200,
    })
    .toBe(true)
  for (const client of clients) {
    const [, first, ...later] = news(client)
    expect([first[0], later.filter(([kind]) => kind !== 'changes')]).toEqual(['list', []])
    expect(later.length).toBeLessThan(100)
    // Each of the 200 listed members is sent once.
    expect([first, ...later].flatMap(([, , , changes]) => changes).length).toBe(200)
  }
  expect(await online.members(ROOM)).toHaveLength(CROWD)
  expect(errors).toEqual([])
})
