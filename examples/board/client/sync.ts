// All of the page's networking.
import { createSocket, reliable } from 'rtk-reflex'
import { createPresence } from 'rtk-reflex/presence'
import { createSyncedSlice } from 'rtk-reflex/sync'
import { failDuringOutage } from '../../common/client/outage'
import { boardSlice } from '../boardSlice'
import { type Activity, SOCKET_PATH, type Visitor } from '../contract'

// With sessionStorage, each tab is a visitor of its own, and still the same one after a reload.
const pass = sessionStorage.getItem('pass') ?? crypto.randomUUID()
sessionStorage.setItem('pass', pass)

export const socket = createSocket({
  url: SOCKET_PATH,
  transport: reliable(),
  reconnect: { minDelay: 1000, maxDelay: 10_000 },
  prepare(state: { outage: boolean }) {
    failDuringOutage(state)
    return { auth: { pass } }
  },
})

// `storage` keeps the edits that the server has not confirmed.
export const boards = createSyncedSlice({ socket, slice: boardSlice, storage: sessionStorage })

export const presence = createPresence<Activity, Visitor>({ socket })
