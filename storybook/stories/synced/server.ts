import {
  ClientError,
  mockSocketServer,
  serveSlice,
} from 'rtk-reflex/testing'
import { seats } from './slice'
import { url } from './store'

export function createServer() {
  const server = mockSocketServer(url, {
    authenticate: ({ auth }) => ({ id: String(auth) }),
  })

  serveSlice(server, {
    slice: seats,
    canRead: () => true,
    // `state` is what the edit would apply to, so no race gets by.
    canEdit({ user }, _show, { payload: { seat, name } }, state) {
      const holder = state[seat]
      if (holder && holder !== name)
        throw new ClientError(`${holder} has seat ${seat}`, 'taken')
      return name === user?.id
    },
  })
  return server
}
