import { onTestFinished, vi } from 'vitest'
import { createSocketStore } from '../support/socketStore'
import { startWsServer } from '../support/wsServer'

/** A `ws` server and a store that is connected to it. */
export async function connected(options, serverOptions, more) {
  const server = await startWsServer(serverOptions)
  const app = createSocketStore({ url: server.url, ...options }, more)
  await app.open()
  /** Sends the frames, and returns what the store then got, without its `meta`. */
  async function deliver(...frames) {
    const from = app.actions.length
    const isEnd = ({ type, payload }) => type === 'end' || payload?.data?.type === 'end'
    for (const frame of [...frames, { type: 'end' }]) server.send(frame)
    await vi.waitUntil(() => app.actions.slice(from).some(isEnd), { timeout: 20_000, interval: 2 })
    return app.actions.slice(from, -1).map(({ meta, ...action }) => action)
  }
  return { ...app, server, deliver }
}

/** Records `console.error` in place of printing it. */
export function captureErrors() {
  const spy = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => spy.mockRestore())
  return spy
}

export const typesOf = (actions) => actions.map(({ type }) => type)
