import { once } from 'node:events'
import { createServer, type ServerOptions } from 'rtk-reflex/server'
import { onTestFinished, vi } from 'vitest'
import { type ClientOptions, WebSocket } from 'ws'
import { faultProxy } from '../support/faultProxy'

export const until = <Value>(find: () => Value): Promise<Value> =>
  vi.waitUntil(find, { timeout: 20_000, interval: 2 })

export const range = (count: number) => Array.from({ length: count }, (_, n) => n)
export const note = (payload?: unknown, meta?: object) => ({ type: 'note', payload, meta })

/** A promise that a test settles when it chooses. */
export function gate<Value = void>() {
  let open: (value: Value) => void
  const opened = new Promise<Value>((resolve) => (open = resolve))
  return { opened, open }
}

export const NOTHING_HELD = {
  clients: 0,
  rooms: 0,
  running: 0,
  sessions: 0,
  streams: 0,
  historyBytes: 0,
  bufferedBytes: 0,
}

export async function serve<User = { id: string }, Context = undefined>(
  options: ServerOptions<User, Context> = {},
  port = 0,
) {
  const errors = []
  const server = createServer<User, Context>({
    onError: (error, info) => errors.push({ error, ...info }),
    ...options,
  })
  onTestFinished(() => server.close({ timeout: 100 }))
  ;({ port } = await server.listen({ port }))
  return { server, port, url: `ws://127.0.0.1:${port}`, errors }
}

export async function proxyTo(target: number | (() => number)) {
  const proxy = await faultProxy(target)
  onTestFinished(proxy.close)
  return proxy
}

async function open(url: string, protocols: string[], onText, options?: ClientOptions) {
  const ws = new WebSocket(url, protocols, options)
  onTestFinished(() => ws.terminate())
  ws.on('message', (data) => onText(String(data))).on('error', () => {})
  const closed = new Promise<{ code: number; reason: string }>((resolve) =>
    ws.on('close', (code, reason) => resolve({ code, reason: String(reason) })),
  )
  await once(ws, 'open')
  return { ws, closed }
}

/** A plain JSON client on bare ws. */
export async function plainClient(url: string, options?: ClientOptions) {
  const received = []
  const onText = (text) => received.push(text === 'pong' ? text : JSON.parse(text))
  const { ws, closed } = await open(url, [], onText, options)
  const send = (action) => ws.send(JSON.stringify(action))
  let lastId = 0
  return {
    ws,
    closed,
    received,
    send,
    notes: () => received.filter(({ type }) => type === 'note').map(({ payload }) => payload),
    request(action) {
      const requestId = ++lastId
      send({ ...action, requestId })
      return until(() => received.find((each) => each.requestId === requestId))
    },
  }
}

/** A `reflex.v1` connection on bare ws, which sends the frames that it is given and keeps those it gets. */
export async function rawClient(url: string, options?: ClientOptions) {
  const frames = []
  const messages: string[] = []
  const onText = (text) => {
    messages.push(text)
    for (const frame of JSON.parse(text)) frames.push(frame)
  }
  const { ws, closed } = await open(url, ['reflex.v1'], onText, options)
  const all = (...start) => frames.filter((frame) => start.every((item, n) => frame[n] === item))
  const client = {
    ws,
    closed,
    frames,
    messages,
    all,
    id: '',
    token: '',
    resumed: false,
    send: (...sent) => ws.send(JSON.stringify(sent)),
    /** The first frame that starts with these items. */
    frame: (...start) => until(() => all(...start)[0]),
    acked: (seq) => until(() => all('ack').some(([, upTo]) => upTo >= seq)),
    payloads: (stream) => all('msg', stream).flatMap(([, , , action]) => action?.payload ?? []),
    async hello(hello = {}) {
      client.send(['hello', hello])
      const [, { clientId, token, resumed }] = await client.frame('welcome')
      return Object.assign(client, { id: clientId, token, resumed })
    },
    async start(...before) {
      client.send(...before, ['start'])
      await client.frame('ready')
      for (const [kind, room] of before) {
        if (kind === 'join') await until(() => frames.some((frame) => frame[1] === `#${room}`))
      }
      return client
    },
    /** The `cursor` frames for where it stands. */
    cursors() {
      const cursors = new Map()
      for (const [kind, stream, a, b] of frames) {
        if (kind === 'joined') cursors.set(stream, ['cursor', stream, a, b])
        if (kind === 'msg') cursors.get(stream)[3] = a
      }
      return [...cursors.values()]
    },
    /** Everything that the server had sent before this call has arrived. */
    async sync() {
      const pongs = all('pong').length
      client.send(['ping'])
      await until(() => all('pong').length > pongs)
    },
    async drop() {
      ws.terminate()
      await closed
    },
  }
  return client
}

export type RawClient = Awaited<ReturnType<typeof rawClient>>

const joins = (rooms: string[]) => rooms.map((room) => ['join', room])

export async function session(url: string, { auth = undefined, rooms = [] } = {}) {
  const client = await (await rawClient(url)).hello({ auth })
  return client.start(...joins(rooms))
}

export async function resume(url: string, from: RawClient, { auth = undefined, rooms = [] } = {}) {
  const client = await (await rawClient(url)).hello({ auth, token: from.token })
  return client.start(...from.cursors(), ...joins(rooms))
}
