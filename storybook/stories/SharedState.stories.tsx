import type { Meta } from '@storybook/react-vite'
import { lesson } from '../kit/lesson'
import { createServer as createSalesServer } from './liveQuery/server'
import { Dashboard, Till } from './liveQuery/Shop'
import * as liveQuery from './liveQuery/store'

export default { title: 'Shared state' } satisfies Meta

export const LiveQuery = lesson({
  title: 'An RTK Query entry that loses no update',
  hint: 'Refetch, and sell something before the snapshot arrives: the sale stays. After an outage, up to three sales are replayed with no fetch. Sell more, and the `reset` refetches the entry.',
  folder: 'liveQuery',
  start() {
    const server = createSalesServer()
    return {
      server: server.mock,
      store: liveQuery.createStore(),
      view: (
        <>
          <Till {...server} />
          <Dashboard />
        </>
      ),
    }
  },
})
