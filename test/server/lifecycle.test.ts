import { once } from 'node:events'
import { createServer as createHttpServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { createServer } from 'rtk-reflex/server'
import { build } from 'vite'
import { expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket, WebSocketServer } from 'ws'
import { gate, note, NOTHING_HELD, plainClient, serve, session, until } from './setup'

async function serveHttp() {
  const http = createHttpServer((_request, response) => response.end('page'))
  await once(http.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => void http.close().closeAllConnections())
  return { http, address: `127.0.0.1:${(http.address() as AddressInfo).port}` }
}

test('close lets running handlers finish, and then tells clients to come back', async () => {
  const onDisconnect = vi.fn()
  const { server, url } = await serve({ onDisconnect })
  const work = gate<string>()
  server.startListening({ type: 'note', effect: () => work.opened })
  const [reliable, plain, idle] = [await session(url), await plainClient(url), await session(url)]
  reliable.send(['request', 1, note()], ['send', 2, note()], ['send', 3, note()])
  const reply = plain.request(note())
  await until(() => server.stats().running === 3)
  const closing = server.close()
  expect((await idle.closed).code).toBe(1012)
  expect((await plain.request(note())).payload.code).toBe('unavailable')
  work.open('done')
  await closing
  expect([(await reliable.closed).code, (await plain.closed).code]).toEqual([1012, 1012])
  expect([(await reply).payload, reliable.all('reply')[0][2].payload]).toEqual(['done', 'done'])
  expect(reliable.all('ack').at(-1)).toEqual(['ack', 3])
  expect(onDisconnect).toHaveBeenCalledTimes(3)
  expect(server.stats()).toMatchObject(NOTHING_HELD)
  expect(() => server.broadcast(note())).toThrow('closed')
  await expect(plainClient(url)).rejects.toThrow('ECONNREFUSED')
})

test('close gives up on a stuck handler and a deaf client', async () => {
  const { server, url } = await serve()
  let signal
  server.startListening({
    type: 'note',
    effect: (_, api) => new Promise(() => (signal = api.signal)),
  })
  const client = await session(url)
  client.send(['send', 1, note()])
  await until(() => signal)
  client.ws.pause()
  await server.close({ timeout: 10 })
  expect(signal.aborted).toBe(true)
})

test('close leaves a shared HTTP server and its other upgrade handler working', async () => {
  const { http, address } = await serveHttp()
  const server = createServer()
  server.attach(http, { path: '/live' })
  const other = new WebSocketServer({ noServer: true })
  http.on('upgrade', (request, socket, head) => {
    if (request.url !== '/other') return
    other.handleUpgrade(request, socket, head, (ws) => ws.on('message', () => ws.send('pong')))
  })
  const [ours, before] = [
    await session(`ws://${address}/live?a=1`),
    await plainClient(`ws://${address}/other`),
  ]
  await server.close()
  expect((await ours.closed).code).toBe(1012)
  for (const client of [before, await plainClient(`ws://${address}/other`)]) {
    client.send('hello')
    await expect.poll(() => client.received).toEqual(['pong'])
  }
  expect(await (await fetch(`http://${address}`)).text()).toBe('page')
})

test('two servers share an HTTP server, and a path of neither is not left hanging', async () => {
  const { http, address } = await serveHttp()
  for (const path of ['/a', '/b']) {
    const server = createServer({ onConnect: (api) => api.reply(note(path)) })
    onTestFinished(() => server.close())
    server.attach(http, { path })
  }
  await expect.poll((await plainClient(`ws://${address}/b`)).notes).toEqual(['/b'])
  await expect(plainClient(`ws://${address}/c`)).rejects.toThrow('404')
})

test('listen rejects for a port in use, and answers HTTP with a hint', async () => {
  const { port } = await serve()
  await expect(serve({}, port)).rejects.toThrow('EADDRINUSE')
  expect((await fetch(`http://127.0.0.1:${port}`)).status).toBe(426)
})

test("a client's own subprotocol is accepted, and gets plain JSON", async () => {
  const { url } = await serve({ onConnect: (api) => api.reply(note(1)) })
  const ws = new WebSocket(url, ['chat'])
  expect(String(await once(ws, 'message').then(([data]) => data))).toBe(JSON.stringify(note(1)))
})

test('the core imports nothing, so that it can run in a browser', async () => {
  const lib = { entry: 'src/server/core.ts', formats: ['es' as const] }
  const external = (id) => /^(node:|[\w@][^:]*$)/.test(id) && !id.startsWith('src/')
  const [{ output }] = (await build({
    configFile: false,
    logLevel: 'silent',
    build: { lib, write: false, rollupOptions: { external } },
  })) as { output: { imports: string[]; code: string }[] }[]
  expect(output[0].imports).toEqual([])
  expect(output[0].code).not.toMatch(/\bBuffer\.|\bprocess\.(?!env\.NODE_ENV)/)
})
