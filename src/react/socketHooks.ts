import { useMemo } from 'react'
import { useDispatch, useSelector } from 'react-redux'
import type { Socket } from '../listeners/socket/createSocket'
import { connectionIn } from '../slices/connection'
import { DEFAULT_ID } from '../slices/socketActions'
import type { ConnectionState, SocketState } from '../slices/socketState'
import { useHold } from './useHold'
import { useIsHydrated } from './useIsHydrated'

/** The state of one connection. The component renders only when that changes. */
export function useConnection<Name extends string>(
  socket: Socket<Name>,
  id?: string,
): ConnectionState {
  const connection = useSelector((state: Record<Name, SocketState>) =>
    socket.selectors.selectConnection(state, id),
  )
  // The server rendered it idle, and the browser may have connected before it hydrates.
  return useIsHydrated() ? connection : connectionIn(undefined, DEFAULT_ID)
}

export interface SocketControls {
  /** Sends a string or bytes as they are, and anything else through the codec. */
  send: (data: unknown) => void
  /** Starts a new attempt now. */
  reconnect: () => void
}

/** Keeps the socket connected while any component that uses it is mounted. It causes no render. */
export function useSocket<Name extends string>(socket: Socket<Name>, id?: string): SocketControls {
  const dispatch = useDispatch()
  useHold(useMemo(() => [socket.connect({ id }), socket.disconnect({ id })] as const, [socket, id]))
  return useMemo(
    () => ({
      send: (data) => void dispatch(socket.send(data, { id })),
      reconnect: () => void dispatch(socket.reconnect({ id })),
    }),
    [dispatch, socket, id],
  )
}

/** Stays in the room while any component that uses it is mounted. Without a room it does nothing. */
export function useRoom<Name extends string>(
  socket: Socket<Name>,
  room: string | false | null | undefined,
  id?: string,
): void {
  useHold(
    useMemo(
      () => (room ? ([socket.join(room, { id }), socket.leave(room, { id })] as const) : undefined),
      [socket, room, id],
    ),
  )
}
