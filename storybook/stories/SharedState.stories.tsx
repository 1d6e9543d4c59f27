import type { Meta } from '@storybook/react-vite'
import { Provider } from 'react-redux'
import { behind } from '../kit/latency'
import { lesson } from '../kit/lesson'
import { LatencySlider, OutageSwitch, Panel } from '../kit/widgets'
import { createServer as createSalesServer } from './liveQuery/server'
import { Dashboard, Till } from './liveQuery/Shop'
import * as liveQuery from './liveQuery/store'
import { Canvas } from './presence/Canvas'
import { createServer as createPresenceServer } from './presence/server'
import * as presence from './presence/store'
import { Seats } from './synced/Seats'
import { createServer as createSeatServer } from './synced/server'
import * as synced from './synced/store'

export default { title: 'Shared state' } satisfies Meta

export const SyncedSlice = lesson({
  title: 'One slice, the same on every client',
  hint: 'Book a seat as Ada, and quickly the same one as Bob. Both edits show at once. Then the server refuses the later one, and it drops out. Edits made during an outage wait, and are judged afterwards.',
  folder: 'synced',
  start() {
    const server = createSeatServer()
    const line = { latency: 1000 }
    return {
      server: behind(line, server),
      view: (
        <>
          <Panel title="The network">
            <div className="row">
              <LatencySlider
                initial={line.latency}
                onChange={(latency) => (line.latency = latency)}
              />
              <OutageSwitch server={server} />
            </div>
          </Panel>
          <div className="columns">
            {['Ada', 'Bob'].map((name) => (
              <Provider key={name} store={synced.createStore(name)}>
                <Seats name={name} />
              </Provider>
            ))}
          </div>
        </>
      ),
    }
  },
})

export const Presence = lesson({
  title: 'Who is here, and where their cursors are',
  hint: 'Move the pointer over a canvas, or focus it and press the arrow keys. Someone who leaves goes at once. During an outage the list is `stale` but stays, and afterwards only the last position arrives.',
  folder: 'presence',
  start() {
    const server = createPresenceServer()
    return {
      server,
      view: (
        <>
          <Panel title="The network">
            <OutageSwitch server={server} />
          </Panel>
          <div className="columns">
            {['Ada', 'Bob'].map((name) => (
              <Provider key={name} store={presence.createStore(name)}>
                <Canvas name={name} />
              </Provider>
            ))}
          </div>
        </>
      ),
    }
  },
})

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
