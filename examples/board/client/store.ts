import { combineSlices, configureStore } from '@reduxjs/toolkit'
import { useDispatch, useSelector } from 'react-redux'
import { createReactions } from 'rtk-reflex'
import { outageSlice, reconnectOnOutage } from '../../common/client/outage'
import { BOARD } from '../contract'
import { boards, presence, socket } from './sync'
import { viewSlice } from './viewSlice'

const reducer = combineSlices(viewSlice, outageSlice, socket, boards, presence)
type RootState = ReturnType<typeof reducer>

const reactions = createReactions<RootState>()

export const store = configureStore({
  reducer,
  middleware: (getDefault) =>
    getDefault().prepend(
      reactions.middleware,
      socket.middleware,
      boards.middleware,
      presence.middleware,
    ),
})

export const useAppDispatch = useDispatch.withTypes<typeof store.dispatch>()
export const useAppSelector = useSelector.withTypes<RootState>()

// The others see which card this visitor is on.
reactions.startListening({
  watch: (state) => state.view.focused,
  effect: (_, api) => api.dispatch(presence.update(BOARD, { card: api.getState().view.focused })),
})

reactions.startListening(reconnectOnOutage(socket))
