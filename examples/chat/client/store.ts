import { combineSlices, configureStore } from '@reduxjs/toolkit'
import { useDispatch, useSelector } from 'react-redux'
import { createReactions } from 'rtk-reflex'
import { outageSet, outageSlice, reconnectOnOutage } from '../../common/client/outage'
import { chatSlice } from './chatSlice'
import { auth, fetchHistory, presence, socket } from './socket'

const reducer = combineSlices(chatSlice, outageSlice, socket, auth, presence)
export type RootState = ReturnType<typeof reducer>

const reactions = createReactions<RootState>()

export const store = configureStore({
  reducer,
  middleware: (getDefault) =>
    getDefault().prepend(
      reactions.middleware,
      socket.middleware,
      auth.middleware,
      presence.middleware,
    ),
})

export const useAppDispatch = useDispatch.withTypes<typeof store.dispatch>()
export const useAppSelector = useSelector.withTypes<RootState>()

/**
 * The room on screen, while its history is missing. The join must be confirmed first: every message
 * is then in the history, or arrives live, or both.
 */
function selectRoomToLoad(state: RootState) {
  const { current, rooms } = state.chat
  if (!current || rooms[current].history === 'loaded') return null
  return socket.selectors.selectConnection(state).rooms.includes(current) ? current : null
}

// This one rule covers entering a room, a `reset`, and a connection that is lost halfway.
reactions.startListening({
  when: selectRoomToLoad,
  retry: true,
  async effect(room, api) {
    const request = api.dispatch(fetchHistory({ room }))
    api.onCleanup(() => request.abort())
    await request.unwrap()
  },
})

reactions.startListening(reconnectOnOutage(socket))

// The login page has no switch to turn an outage off with.
reactions.startListening({
  actionCreator: auth.logout,
  effect: (_, api) => api.dispatch(outageSet(false)),
})
