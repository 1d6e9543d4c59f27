import type { MiddlewareAPI } from '@reduxjs/toolkit'
import type { Connection } from './connection'
import type { Place, UserControls } from './extension'
import { forgetUser } from './forgetUser'
import { findSocket, requireSocket, type RunningSocket, socketsOf } from './storeSockets'

/** Apart from `extend`, so that an app whose extensions leave the user alone does not ship them. */
export function userControls(store: MiddlewareAPI, place: Place): UserControls {
  const shared = socketsOf(store.getState)
  const socket = (): RunningSocket | undefined => findSocket(shared, place.socket)
  const connection = (): Connection | undefined => socket()?.connection(place.id)
  const restart = (): void => socket()?.restart(place.id)

  return {
    retryRooms: () => connection()?.rooms.retry(),
    request: (action, signal) =>
      new Promise((resolve) => {
        // The listener may stay: aborting a request that has settled does nothing.
        const onTracked = (abort: () => void): void =>
          signal?.aborted ? abort() : signal?.addEventListener('abort', abort)
        requireSocket(shared, place.socket).inTurn(() =>
          resolve(connection()!.request(action, { onTracked, transient: true })),
        )
      }),
    answer(reply, requestId, requestType) {
      const { requests } = connection()!
      const oldest = [...requests.pending].find(([, { type }]) => type === requestType)
      requests.answer(requestId ?? oldest?.[0], reply)
    },
    restart,
    forgetUser(options) {
      if (!socket()) return
      forgetUser(connection()!, options)
      restart()
    },
  }
}
