import { mockSocketServer } from 'rtk-reflex/testing'
import { saved, url, written } from './store'

export function createServer() {
  const server = mockSocketServer(url)
  server.startListening({
    actionCreator: written,
    async effect({ payload }, api) {
      // A slow disk. One client's actions are handled one at a time.
      await new Promise((resolve) => setTimeout(resolve, 300))
      api.broadcast(saved(payload))
    },
  })
  return server
}
