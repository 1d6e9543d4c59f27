import type { Meta } from '@storybook/react-vite'
import { mockSocketServer } from 'rtk-reflex/testing'
import { lesson } from '../kit/lesson'
import { Feed } from './feed/Feed'
import { createServer as createFeedServer } from './feed/server'
import * as feed from './feed/store'
import { Queue } from './queue/Queue'
import { createServer as createQueueServer } from './queue/server'
import * as queue from './queue/store'
import { Report } from './request/Report'
import { createServer as createReportServer } from './request/server'
import * as request from './request/store'
import { Resume } from './resume/Resume'
import * as resume from './resume/store'
import { Status } from './status/Status'
import * as status from './status/store'

export default { title: 'Socket' } satisfies Meta

export const ConnectionStatus = lesson({
  title: 'A connection that comes back',
  hint: 'Cut the link and watch the countdown. In an outage the waits grow with each retry. Close code 1008 is a refusal, so it ends in `failed` until you reconnect.',
  folder: 'status',
  start() {
    const server = mockSocketServer(status.url)
    return {
      server,
      store: status.createStore(),
      view: <Status server={server} />,
    }
  },
})

export const OfflineQueue = lesson({
  title: 'The offline queue',
  hint: 'Start an outage, write a few notes, and end it: they go out in order. Write more than the queue holds, and `sendFailed` tells the app.',
  folder: 'queue',
  start() {
    const server = createQueueServer()
    return {
      server,
      store: queue.createStore(),
      view: <Queue server={server} />,
    }
  },
})

export const ReliableDelivery = lesson({
  title: 'What an outage loses',
  hint: 'Publish, start an outage, publish some more, and end it. The plain socket has a gap for good, while `reliable()` catches up.',
  folder: 'resume',
  start() {
    const server = mockSocketServer(resume.url)
    return {
      server,
      store: resume.createStore(),
      view: <Resume server={server} />,
    }
  },
})

export const CancellableRequest = lesson({
  title: 'A request that can be cancelled',
  hint: 'Ask for a report, then cancel it or ask for another: the server stops working on it. It refuses the one for 1999.',
  folder: 'request',
  start: () => ({
    server: createReportServer(),
    store: request.createStore(),
    view: <Report />,
  }),
})

export const FastFeed = lesson({
  title: 'A fast feed, with and without `coalesce`',
  hint: 'The server sends about 400 ticks a second. Each is an action, and they already share one render a frame. Switch on Coalesce and watch both plots fall.',
  folder: 'feed',
  start: () => ({
    server: createFeedServer(),
    store: feed.createStore(),
    view: <Feed />,
  }),
})
