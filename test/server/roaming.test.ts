import { setTimeout as sleep } from 'node:timers/promises'
import { reliable } from 'rtk-reflex'
import { ClientError } from 'rtk-reflex/server'
import { expect, test } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { distantBackplane } from './distantBackplane'
import { note, proxyTo, range, serve, session } from './setup'

test(
  'a client that is thrown from node to node has each outcome once',
  { timeout: 90_000 },
  async () => {
    const { backplane } = distantBackplane()
    const nodes = await Promise.all(range(3).map(() => serve({ backplane, canRelay: () => true })))
    const ran = []
    for (const { server } of nodes) {
      server.startListening({
        type: 'note',
        async effect({ payload }) {
          ran.push(payload)
          if (+payload % 7 === 0) await sleep(15)
          if (+payload % 10 === 0) throw new ClientError('No')
          return payload
        },
      })
    }
    const watcher = await session(nodes[0].url)
    const proxy = await proxyTo(() => nodes[proxy.connections % 3].port)
    const app = createSocketStore({ url: proxy.url, transport: reliable() })
    await app.open()

    const all = range(600)
    const isRequest = (n) => n % 3 === 0
    const outcomes = []
    for (const n of all) {
      if (isRequest(n)) {
        const reply = app.dispatch(app.socket.request(note(n), { timeout: 60_000 })).unwrap()
        outcomes.push(
          reply.then(
            ({ payload }) => payload,
            ({ code }) => code,
          ),
        )
      } else app.dispatch(note(n, { broadcast: true }))
      if (n % 2) await sleep(4)
      if (n % 30 === 10) proxy.silence('down')
      if (n % 30 === 20) proxy[n % 60 === 20 ? 'cut' : 'halfOpen']()
    }

    const sends = all.filter((n) => !isRequest(n))
    expect(await Promise.all(outcomes)).toEqual(
      all.filter(isRequest).map((n) => (n % 10 ? n : 'rejected')),
    )
    await expect.poll(() => watcher.payloads('*')).toEqual(sends.filter((n) => n % 10))
    expect(ran).toEqual(all)
    const failed = app.payloads(app.socket.actions.sendFailed).map(({ action }) => action.payload)
    expect(failed).toEqual(sends.filter((n) => n % 10 === 0))
    expect(
      [app.payloads(app.socket.actions.reset), ...nodes.map(({ errors }) => errors)].flat(),
    ).toEqual([])
  },
)
