import { fork } from 'node:child_process'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { configureStore } from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'
import { onTestFinished } from 'vitest'
import { WebSocket } from 'ws'

/** The server, in a process with a heap of 256 MB. */
export async function startSmallServer() {
  const child = fork(new URL('./server.ts', import.meta.url), {
    execArgv: ['--max-old-space-size=256', '--expose-gc', '--import=tsx'],
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
  })
  onTestFinished(() => void child.kill('SIGKILL'))
  let log = ''
  child.stderr.on('data', (chunk) => (log = (log + chunk).slice(-20_000)))
  const died = once(child, 'close').then(() => {
    throw new Error(`The server died: ${/FATAL.*/.exec(log) ?? log}`)
  })
  /** Rejects as soon as the server dies. */
  const whileAlive = <Value>(work: Promise<Value>) => Promise.race([work, died])
  const answer = async () => (await whileAlive(once(child, 'message')))[0]
  const { port } = await answer()
  return {
    url: `ws://127.0.0.1:${port}`,
    whileAlive,
    /** Lets every handler that waits go on. */
    release: () => child.send('release'),
    /** Its `stats()`, the bytes `held` in its heap and buffers, and the `peak` of its whole process. */
    measure: () => (child.send('measure'), answer()),
  }
}

/** A real client that keeps only what tells of a loss, and what `echo` sent back. */
export function connectApp(url: string) {
  const socket = createSocket({ url, transport: reliable() })
  const { reset, sendFailed, closed } = socket.actions
  const [alarms, echoes] = [[], []]
  const watcher = () => (next) => (action) => {
    if ([reset, sendFailed, closed].some(({ match }) => match(action))) alarms.push(action)
    if (action.type === 'echoed') echoes.push(action.payload)
    return next(action)
  }
  const store = configureStore({
    reducer: { socket: socket.reducer },
    middleware: (getDefault) => getDefault().prepend(socket.middleware, watcher),
  })
  store.dispatch(socket.connect())
  onTestFinished(() => void store.dispatch(socket.disconnect()))
  /** Gives `done`, or the code of the failure. */
  const ask = (action, timeout = 100_000): Promise<string> =>
    store.dispatch(socket.request(action, { timeout })).then(({ error }) => error?.code ?? 'done')
  return { ask, alarms, echoes }
}

/** A client on bare ws. It keeps nothing that it sends, so it can send more than this process holds. */
export async function bareClient(url: string, { rooms = [], isPlain = false, hello = {} } = {}) {
  const ws = new WebSocket(url, isPlain ? [] : 'reflex.v1', {
    generateMask: (mask) => mask.fill(0),
  })
  onTestFinished(() => ws.terminate())
  let [sent, acknowledged] = [0, 0]
  let wake = () => {}
  let closeCode: number | undefined
  ws.on('error', () => {}).on('close', (code) => ((closeCode = code), wake()))
  ws.on('message', (data: Buffer) => {
    const [, upTo] = /\["ack",(\d+)\](?!.*"ack")/.exec(String(data.subarray(-4000))) ?? []
    acknowledged = Math.max(acknowledged, Number(upTo ?? 0))
    wake()
  })
  const isOpen = () => closeCode === undefined
  const write = (text: string, options = {}) =>
    new Promise((resolve) => ws.send(text, options, resolve))
  const news = (patience: number) =>
    new Promise<boolean>((resolve) => {
      const timer = setTimeout(resolve, patience, false)
      wake = () => (clearTimeout(timer), resolve(true))
    })

  await once(ws, 'open')
  if (!isPlain) {
    const joins = rooms.map((room) => ['join', room])
    await write(JSON.stringify([['hello', hello], ...joins, ['start']]))
    await news(1000)
  }
  return {
    ws,
    write,
    acknowledged: () => acknowledged,
    closeCode: () => closeCode,
    /** Sends one action, given as JSON, without looking at any limit. */
    send(kind: 'send' | 'request', json: string) {
      if (!isPlain) return write(`[["${kind}",${++sent},${json}]]`)
      return write(kind === 'send' ? json : `{"requestId":${++sent},${json.slice(1)}`)
    },
    /**
     * Sends actions up to number `count`, with four at most unacknowledged, as the limits ask. It stops
     * once the server has closed it, or has said nothing for `patience` ms.
     */
    async pump(kind: 'send' | 'request', count: number, json: (n: number) => string, patience) {
      while (acknowledged < count && isOpen()) {
        if (sent < count && sent - acknowledged < 4) await this.send(kind, json(sent))
        else if (!(await news(patience))) return
      }
    },
  }
}

/** Keeps an ordinary client at work until the returned function is called, which says how it fared. */
export async function keepServing(url: string) {
  const { ask, alarms, echoes } = connectApp(url)
  const outcomes: string[] = []
  let isStopped = false
  const echo = async () => outcomes.push(await ask({ type: 'echo', payload: 'hi' }, 20_000))
  await echo()
  const running = (async () => {
    for (; !isStopped; await sleep(50)) await echo()
    await echo()
  })()
  onTestFinished(() => void (isStopped = true))
  return async () => {
    isStopped = true
    await running
    const failures = outcomes.filter((outcome) => outcome !== 'done')
    return { failures, alarms, missed: outcomes.length - echoes.length }
  }
}
