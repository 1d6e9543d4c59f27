import type { MiddlewareAPI } from '@reduxjs/toolkit'
import { toExtensionLink } from '../../transports/reliable/extensionLink'
import type { ExtensionLink } from '../../transports/types'
import type { Connection } from './connection'
import type { Extension, Place, Port } from './extension'
import { createExtensionGroup, guard } from './extensionGroup'
import { findSocket, type RunningSocket, socketsOf } from './storeSockets'

/** Adds an extension to a connection of one store. A middleware may call it while it is set up. */
export function extend(store: MiddlewareAPI, place: Place, extension: Extension): Port {
  const { id, name } = place
  const shared = socketsOf(store.getState)
  const socket = (): RunningSocket | undefined => findSocket(shared, place.socket)
  const connection = (): Connection | undefined => socket()?.connection(id)
  const held = new Set<string>()
  let link: ExtensionLink | undefined
  let isReady = false
  let isReplaced = false

  const notServed = (message: string): void =>
    extension.unavailable?.({ code: 'not-served', message })

  /** The socket tells all its extensions alike. This keeps to the order that each was promised. */
  const hooks: Extension = {
    ...extension,
    ready() {
      // An earlier extension's hook may have closed the link.
      const current = connection()!.readyLink
      if (isReady || !current) return
      isReady = true
      const frames = current.session?.extensions
      link = frames && toExtensionLink(frames)
      if (current.session && !link) notServed(`The server is too old to serve "${name}"`)
      if (isReady) extension.ready?.(link)
    },
    message(data) {
      if (!isReady) return
      if (data === undefined) notServed(`The server does not serve "${name}"`)
      else extension.message?.(data)
    },
    closing: (isWanted) => isReady && extension.closing?.(isWanted),
    ended() {
      if (!isReady) return
      isReady = false
      link = undefined
      extension.ended?.()
    },
    replaced() {
      isReplaced = true
      isReady = false
      link = undefined
      // Its successor is told how things stand first, so that a room which both want is never left.
      void Promise.resolve().then(() => held.forEach(port.release))
      extension.replaced?.()
    },
  }

  /** Waits for the socket's middleware, and for the store to be able to dispatch. */
  function attach(): void {
    const running = socket()
    if (!running || !shared.unattached.delete(attach)) return
    const target = running.connection(id)
    const { byName } = (target.extensions ??= createExtensionGroup(target, running.report))
    const { status, error } = running.stateOf(id)
    const older = byName.get(name)
    byName.set(name, hooks)
    guard(() => {
      older?.replaced?.()
      if (!port.isReliable) {
        const message = `"${name}" needs \`transport: reliable()\``
        extension.unavailable?.({ code: 'unsupported', message })
      }
      for (const room of held) if (!target.rooms.holds.get(room)?.has(hooks)) port.hold(room)
      if (status === 'failed') extension.failed?.(error!)
      hooks.ready!()
    }, running.report)
  }

  const changeRooms = (change: 'join' | 'leave', room: string): void =>
    void socket()?.inTurn(() => {
      connection()!.rooms[change](room, hooks)
      connection()!.followRooms()
    })

  const port: Port = {
    get link() {
      return link
    },
    get isReliable() {
      return !!socket()?.definition.transport.reliable
    },
    get isReplaced() {
      return isReplaced
    },
    inTurn(task, meanwhile) {
      const running = socket()
      if (running) {
        // What a task throws must not hold up the actions behind it.
        return running.inTurn(() => guard(task, running.report), meanwhile)
      }
      const result = meanwhile?.()
      task()
      return result
    },
    hold: (room) => held.add(room) && changeRooms('join', room),
    release: (room) => held.delete(room) && changeRooms('leave', room),
    userId: () =>
      [...(connection()?.extensions?.byName.values() ?? [])].find((each) => each.userId)?.userId!(),
  }

  if (place.types) shared.types.add(place.types)
  shared.unattached.add(attach)
  void Promise.resolve().then(attach)
  return port
}
