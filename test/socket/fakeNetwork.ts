import { webSocket } from 'rtk-reflex'
import { onTestFinished, vi } from 'vitest'
import { createSocketStore } from '../support/socketStore'

/** Moves the fake clock, and lets promises settle. */
export const pass = (ms = 0) => vi.advanceTimersByTimeAsync(ms)

/** A WebSocket class that does only what the test tells it to, and a fake clock. */
export function fakeNetwork() {
  vi.useFakeTimers()
  onTestFinished(() => void vi.useRealTimers())
  const sockets = []
  class WebSocket {
    readyState = 0
    sent = []
    constructor(url) {
      this.url = url
      sockets.push(this)
    }
    send(data) {
      this.sent.push(data)
    }
    close() {
      this.readyState = 3
    }
    accept() {
      this.readyState = 1
      this.onopen({})
    }
    say(message) {
      this.onmessage({ data: typeof message === 'string' ? message : JSON.stringify(message) })
    }
    /** As in a browser, a failure is an error and then a close. */
    drop(code = 1006) {
      const { onerror, onclose } = this
      this.readyState = 3
      if (code === 1006) onerror({})
      onclose({ code, reason: '' })
    }
  }
  return {
    sockets,
    WebSocket,
    transport: webSocket({ WebSocket }),
    live: () => sockets.filter(({ readyState }) => readyState < 2),
  }
}

/** A store on a fake network, with the default backoff. */
export function fakeApp(options = {}, more) {
  const network = fakeNetwork()
  const { sockets, transport } = network
  const app = createSocketStore(
    { url: 'ws://127.0.0.1/fake', transport, reconnect: {}, ...options },
    more,
  )
  /** Accepts the newest socket, and returns it. */
  async function accept() {
    await pass()
    sockets.at(-1).accept()
    await pass()
    return sockets.at(-1)
  }
  return {
    ...app,
    ...network,
    accept,
    open() {
      app.dispatch(app.socket.connect())
      return accept()
    },
    /** Drops the newest socket, and returns the wait before the next attempt. */
    async drop(code) {
      sockets.at(-1).drop(code)
      await pass()
      return app.payloads(app.socket.actions.retryScheduled).at(-1)?.delay
    },
  }
}

/** A `signals` source that the test fires. */
export function fakeSignal() {
  const listeners = new Set()
  return {
    listeners,
    source: (notify) => (listeners.add(notify), () => listeners.delete(notify)),
    fire: () => [...listeners].forEach((notify) => notify()),
  }
}
