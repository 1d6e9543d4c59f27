import { describe, expect, test } from 'vitest'
import { range } from '../server/setup'
import { bareClient, connectApp, keepServing, startSmallServer } from './overload/setup'

/** With FULL_SIZE=1 each load is tried ten times over as well. One time is already more than the heap. */
const TIMES = process.env.FULL_SIZE ? [1, 10] : [1]
const MB = 2 ** 20
const STALLED = 1000
const PATIENT = 60_000

/** Payloads of 900 kB as JSON. */
const PAYLOADS = {
  text: `"${'x'.repeat(900_000)}"`,
  'two-byte text': `"ж${'x'.repeat(900_000)}"`,
  'JSON that swells': `[${'{},'.repeat(300_000)}{}]`,
}
const action = (type: string, payload = PAYLOADS.text, meta = {}) =>
  `{"type":"${type}","payload":${payload},"meta":${JSON.stringify(meta)}}`
const rooms = range(30).map((n) => `room${n}`)

/** Runs `count` tasks, `width` at a time. */
async function inTurns(count: number, width: number, task: (n: number) => Promise<unknown>) {
  let next = 0
  const work = async () => {
    while (next < count) await task(next++)
  }
  await Promise.all(range(width).map(work))
}

/** The server must live through the load within its memory, and serve an ordinary client all along. */
function survives(name: string, load: (server) => Promise<unknown>) {
  test(name, { timeout: 600_000 }, async ({ annotate }) => {
    const server = await startSmallServer()
    const stopServing = await keepServing(server.url)
    await server.whileAlive(load(server))
    const { held, peak } = await server.measure()
    await annotate(`held ${Math.round(held / MB)} MB, peak process ${Math.round(peak / MB)} MB`)
    expect(await server.whileAlive(stopServing())).toEqual({ failures: [], alarms: [], missed: 0 })
    // Buffers are outside the heap, so they would not kill it.
    expect(held).toBeLessThan(256 * MB)
  })
}

describe.each(TIMES)('a server with a 256 MB heap survives, %i times over,', (times) => {
  for (const [kind, count] of [
    ['text', 450],
    ['two-byte text', 200],
  ] as const) {
    survives(`relayed ${kind} in the history of 30 rooms`, async ({ url }) => {
      const client = await bareClient(url, { rooms })
      const relay = (n) => action('relayed', PAYLOADS[kind], { broadcast: rooms[n % 30] })
      await client.pump('send', count * times, relay, PATIENT)
      expect(client.acknowledged()).toBe(count * times)
    })
  }

  survives('large requests to a handler that waits, and takes them all later', async (server) => {
    const client = await bareClient(server.url)
    await client.pump('request', 450 * times, () => action('wait'), STALLED)
    expect(client.acknowledged()).toBeLessThan(256)
    server.release()
    await client.pump('request', 450 * times, () => action('wait'), PATIENT)
    expect(client.acknowledged()).toBe(450 * times)
  })

  for (const [kind, payload] of Object.entries(PAYLOADS)) {
    const clients = (kind === 'JSON that swells' ? 6 : 60) * times
    survives(`many clients whose ${kind} waits for a handler`, ({ url }) =>
      inTurns(clients, 60, async (n) => {
        const client = await bareClient(url)
        await client.pump(n % 2 ? 'send' : 'request', 450, () => action('wait', payload), STALLED)
      }),
    )
  }

  survives('many small requests to a handler that waits', ({ url }) =>
    inTurns(20 * times, 4, async () => {
      const client = await bareClient(url)
      const frames = range(9000).map((n) => ['request', n + 1, { type: 'wait' }])
      await client.write(JSON.stringify(frames))
      await client.pump('request', 0, String, STALLED)
    }),
  )

  survives('large replies to many requests at once', async ({ url }) => {
    const app = connectApp(url)
    const outcomes = await Promise.all(range(60 * times).map(() => app.ask({ type: 'report' })))
    // Ten times as many are more than the heap, and their handlers all finish at once.
    const expected = times === 1 ? ['done'] : ['done', 'outcome-unknown']
    expect(expected).toEqual(expect.arrayContaining([...new Set(outcomes)]))
    expect(outcomes.filter((outcome) => outcome === 'done').length).toBeGreaterThanOrEqual(60)
  })

  for (const isPlain of [false, true]) {
    const clients = isPlain ? 'plain clients' : 'clients'

    survives(`${clients} that reconnect to leave work behind`, ({ url }) =>
      inTurns(100 * times, 4, async (n) => {
        const client = await bareClient(url, { isPlain })
        for (let left = 4; left > 0; left--)
          await client.send(n % 2 ? 'send' : 'request', action('wait'))
        client.ws.close()
      }),
    )

    survives(`${clients} that ask for large replies and never read`, async ({ url, measure }) => {
      await inTurns(40 * times, 4, async () => {
        const client = await bareClient(url, { isPlain })
        client.ws.pause()
        for (let left = 12; left > 0; left--) await client.send('request', '{"type":"report"}')
      })
      await measure()
    })
  }

  survives('members of busy rooms that never read', async ({ url }) => {
    for (const n of range(40 * times)) {
      ;(await bareClient(url, { rooms: [`busy${n}`] })).ws.pause()
    }
    const relay = (n) => action('relayed', PAYLOADS.text, { broadcast: `busy${n % (40 * times)}` })
    for (let done = 0; done < 480 * times;) {
      const [sender, from] = [await bareClient(url), done]
      await sender.pump('send', 480 * times - from, (n) => relay(from + n), PATIENT)
      done += sender.acknowledged()
      // Among hundreds of members it may hold the most, and then it is the one that a full node sheds.
      if (done < 480 * times) expect([times, sender.closeCode()]).toEqual([10, 4431])
    }
  })

  survives('messages that are never finished', ({ url }) =>
    inTurns(600 * times, 8, async (n) => {
      const client = await bareClient(url, { hello: { revision: 2, partSize: 8192 } })
      if (n % 2) await client.write(`[["part",${PAYLOADS.text},false]]`)
      else await client.write(PAYLOADS.text, { fin: false })
    }),
  )

  survives('large credentials that wait to be checked', ({ url }) =>
    inTurns(400 * times, 200, () => bareClient(url, { hello: { auth: PAYLOADS.text } })),
  )

  survives('clients in as many rooms as they may be', ({ url }) =>
    inTurns(150 * times, 4, (n) =>
      bareClient(url, { rooms: range(1000).map((room) => `${n}/${room}`.padEnd(256, 'ж')) }),
    ),
  )
})
