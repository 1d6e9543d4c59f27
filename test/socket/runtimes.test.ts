import { execFile } from 'node:child_process'
import { promisify } from 'node:util'
import { ws } from 'msw'
import { setupServer } from 'msw/node'
import { expect, onTestFinished, test, vi } from 'vitest'
import { WebSocket } from 'ws'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

async function runFixture(name, args, flags = []) {
  const script = `${import.meta.dirname}/fixtures/${name}.ts`
  const env = { ...process.env, TSX_TSCONFIG_PATH: 'test/tsconfig.json' }
  const all = [...flags, '--import', 'tsx', script, ...args]
  const { stdout } = await promisify(execFile)(process.execPath, all, { env, timeout: 60_000 })
  return stdout.trim()
}

test.each([
  ['while open', 'answer', 'answer'],
  ['while connecting', 'socket/connecting', 'not-sent'],
  ['in backoff', 'socket/retryScheduled', 'outcome-unknown'],
])(
  'without window, document, Event and EventTarget, Node exits after a disconnect %s',
  async (_, leaveOn, outcome) => {
    const server = await startWsServer({
      onMessage: ({ requestId }, reply, client) =>
        outcome === 'answer' ? reply({ type: 'answer', requestId }) : client.terminate(),
    })
    expect(await runFixture('bareClient', [server.url, leaveOn])).toBe(outcome)
  },
  90_000,
)

test.each([
  ['HTTP 401 is final', { verifyClient: () => false }, '1006 failed'],
  [
    'a dead line does not keep the process alive',
    { onConnection: (client) => client.pause() },
    'heartbeat-timeout reconnecting',
  ],
])(
  'in a Node with a WebSocket of its own, %s',
  async (_, options, outcome) => {
    const { url } = await startWsServer(options)
    const flags = process.version.startsWith('v20.') ? ['--experimental-websocket'] : []
    expect(await runFixture('ownWebSocket', [url], flags)).toBe(outcome)
  },
  90_000,
)

test('a global WebSocket that msw replaces after the import is the one used', async () => {
  const real = await startWsServer()
  const app = createSocketStore({ url: real.url, send: 'chat/' })
  const clients = []
  const mock = setupServer(
    ws.link(real.url).addEventListener('connection', ({ client }) => {
      clients.push(client)
      client.addEventListener('message', ({ data }) => client.send(new Blob([data])))
    }),
  )
  vi.stubGlobal('WebSocket', WebSocket)
  mock.listen({ onUnhandledRequest: 'error' })
  onTestFinished(() => {
    mock.close()
    vi.unstubAllGlobals()
  })

  await app.open()
  clients[0].close()
  await expect.poll(() => app.payloads(app.socket.actions.opened)).toHaveLength(2)
  app.dispatch({ type: 'chat/posted', payload: 'hi' })
  await expect.poll(app.incoming).toMatchObject([{ type: 'chat/posted', payload: 'hi' }])
  expect(real.handshakes).toEqual([])
})
