import { once } from 'node:events'
import { reliable, webSocket } from 'rtk-reflex'
import * as besideWs from 'sample:other-servers/beside-ws'
import * as express from 'sample:other-servers/express'
import * as fastify from 'sample:other-servers/fastify'
import { live } from 'sample:other-servers/live'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { WebSocket } from 'ws'
import { createSocketStore } from '../support/socketStore'

const servers = {}
beforeAll(async () => {
  await fastify.app.listen({ port: 0, host: '127.0.0.1' })
  servers.Fastify = fastify.app.server
  servers.Express = express.listen(0)
  servers.ws = besideWs.http.listen(0, '127.0.0.1')
  await Promise.all([once(servers.Express, 'listening'), once(servers.ws, 'listening')])
})
afterAll(async () => {
  await fastify.app.close()
  servers.Express.close()
  servers.ws.close()
})

const urlOf = (name, path) => `http://127.0.0.1:${servers[name].address().port}${path}`

async function connect(name, transport = reliable) {
  const client = createSocketStore({ url: urlOf(name, '/live?v=1'), transport: transport() })
  await client.open()
  const greet = (who) => client.dispatch(client.socket.createRequest('greet')(who)).unwrap()
  return { ...client, greet }
}

describe.each(['Express', 'Fastify', 'ws'])('in the %s recipe', (name) => {
  test.each([
    ['reliable()', reliable],
    ['webSocket()', webSocket],
  ])('a %s client is answered, and hears broadcasts', async (_, transport) => {
    const { greet, payloads } = await connect(name, transport)
    expect(await greet('Ada')).toBe('Hello, Ada')
    live.broadcast({ type: 'news', payload: 1 })
    await expect.poll(() => payloads('news')).toEqual([1])
  })

  test("the app's own pages are served", async () => {
    expect(await (await fetch(urlOf(name, '/health'))).text()).toBe('ok')
  })

  test('a page of another origin is refused', async () => {
    const create = (url, protocols) =>
      new WebSocket(url, protocols, { origin: 'https://elsewhere.example' })
    const { socket, dispatch, payloads, until } = createSocketStore({
      url: urlOf(name, '/live'),
      transport: reliable({ create }),
    })
    dispatch(socket.connect())
    await until('failed')
    expect(payloads(socket.actions.opened)).toEqual([])
  })
})

test.each(['Fastify', 'ws'])("%s's own WebSockets work beside ours", async (name) => {
  const { greet } = await connect(name)
  const ws = new WebSocket(urlOf(name, '/echo'))
  onTestFinished(() => ws.terminate())
  await once(ws, 'open')
  ws.send('Anyone there?')
  expect(String(await once(ws, 'message').then(([data]) => data))).toBe('Anyone there?')
  expect(await greet('Ada')).toBe('Hello, Ada')
})

// Last, since the recipes share one server.
test('closing Fastify tells the clients to come back', async () => {
  const { socket, payloads } = await connect('Fastify')
  await fastify.app.close()
  await expect.poll(() => payloads(socket.actions.closed)[0]).toMatchObject({ code: 1012 })
})
