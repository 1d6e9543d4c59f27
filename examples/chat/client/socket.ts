import { createSelector } from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'
import { type AuthState, createAuth } from 'rtk-reflex/auth'
import { createPresence } from 'rtk-reflex/presence'
import { failDuringOutage } from '../../common/client/outage'
import {
  type Activity,
  type Author,
  type HistoryQuery,
  historyRequested,
  mayEnter,
  Message,
  messageAdded,
  messagePosted,
  RoomName,
  SOCKET_PATH,
  type User,
} from '../contract'

/** As much of the state as the socket reads. */
interface State {
  auth: AuthState<User>
  outage: boolean
}

/** The page listens to every room that its user may enter, to count what is unread. */
const selectRooms = createSelector([(state: State) => state.auth.user], (user) =>
  RoomName.options.filter((room) => mayEnter(user, room)),
)

export const socket = createSocket({
  url: SOCKET_PATH,
  transport: reliable(),
  send: [messagePosted],
  schemas: { [messageAdded.type]: Message },
  rooms: selectRooms,
  reconnect: { minDelay: 1000, maxDelay: 10_000 },
  prepare: (state: State) => failDuringOutage(state),
})

export const fetchHistory = socket.createRequest<Message[], HistoryQuery>(historyRequested.type)

// With sessionStorage, two tabs can be two people. Leave `storage` out, and all tabs share one login.
export const auth = createAuth<User>({ socket, storage: sessionStorage })

export const presence = createPresence<Activity, Author>({ socket })
