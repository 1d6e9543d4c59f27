import { WebSocketInterceptor } from '@mswjs/interceptors/WebSocket'
import type { MockSocketServer } from 'rtk-reflex/testing'

let current: Pick<MockSocketServer, 'run'> | undefined

// This is the part of msw's `setupWorker` that handles WebSockets. It needs no service worker.
const interceptor = new WebSocketInterceptor()
interceptor.apply()
interceptor.on('connection', (connection) => {
  void Promise.resolve(current?.run(connection)).then((isMocked) => {
    if (isMocked) return
    // Only Storybook's and Vite's own sockets go through.
    if (connection.client.url.host === location.host) connection.server.connect()
    else connection.client.close(1006)
  })
})

/** Makes this mock the page's server, in place of the last one. */
export function serve(mock: typeof current): void {
  current = mock
}
