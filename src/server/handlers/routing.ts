import type { UnknownAction } from '@reduxjs/toolkit'
import { isRecord } from '../../protocol/actions'
import { isRoomName, MAX_ROOM_NAME } from '../../protocol/limits'
import type { BroadcastOptions } from '../types'

const ROUTING = ['broadcast', 'client', 'send', 'connection', 'local', 'from', 'volatile']

/** The action without the fields that say where it goes or where it came from. */
export function withoutRouting(action: UnknownAction): UnknownAction {
  const { meta } = action
  const isRouted = isRecord(meta) && ROUTING.some((field) => field in meta)
  if (!isRouted && !('requestId' in action)) return action
  const { requestId: _, ...rest } = action
  if (!isRouted) return rest
  const kept = Object.entries(meta).filter(([field]) => !ROUTING.includes(field))
  if (kept.length > 0) rest.meta = Object.fromEntries(kept)
  else delete rest.meta
  return rest
}

export type Route = { client: string } | (BroadcastOptions & { except: string[] })

/** Where `meta.broadcast` and `meta.client` send an action, if anywhere. It throws if they are wrong. */
export function routeOf({ meta }: UnknownAction): Route | undefined {
  if (!isRecord(meta)) return undefined
  const broadcast = meta.broadcast ?? false
  const client = meta.client ?? undefined
  if (client !== undefined && (typeof client !== 'string' || !client)) {
    throw new TypeError("meta.client must be a client's id")
  }
  if (broadcast === false) return client === undefined ? undefined : { client }
  const except = client === undefined ? [] : [client]
  if (broadcast === true) return { except }
  if (isRoomName(broadcast)) return { room: broadcast, except }
  throw new TypeError(
    `meta.broadcast must be true, or a room's name of 1 to ${MAX_ROOM_NAME} characters`,
  )
}

export const isVolatile = ({ meta }: UnknownAction): boolean =>
  isRecord(meta) && meta.volatile === true
