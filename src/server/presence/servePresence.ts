import { PRESENCE, type PresenceMember } from '../../protocol/presence'
import type { ServerApi } from '../api'
import { extend } from '../extensions/extend'
import { roomStream } from '../streams/messages'
import { Checks } from './checks'
import { readOptions, type ServePresenceOptions } from './options'
import type { Entry } from './record'
import { Rooms } from './rooms'
import type { Hall } from './seat'
import { Visit } from './visit'

export interface ServedPresence<Data = Record<string, unknown>, Shown = unknown> {
  /** Everyone who is present in a room, on all nodes, and also past `maxMembers`. */
  members(room: string): Promise<PresenceMember<Data, Shown>[]>
}

function toMember({ who, data }: Entry): PresenceMember<unknown> {
  const [id, user] = JSON.parse(`[${who}]`) as [string, unknown]
  return { id, user, data: JSON.parse(data) as unknown }
}

/** Tells the clients of `createPresence` who is in their rooms. Call it on every node. */
export function servePresence<User, Context, Shown = never, Data = Record<string, unknown>>(
  server: Pick<ServerApi<User, Context>, 'startListening'>,
  options: ServePresenceOptions<User, Shown, Data> = {},
): ServedPresence<Data, Shown> {
  const services = extend(server, 'servePresence')
  const settings = readOptions(options as ServePresenceOptions)
  const rooms = new Rooms(services, settings)
  const started = performance.now()
  const hall: Hall = {
    rooms,
    checks: new Checks(services, settings),
    youth: () => started + settings.grace - performance.now(),
  }
  services.serve(PRESENCE, {
    attach: (visitor) => new Visit(visitor, hall, services.limits.maxRooms),
    refused: (clientId, names) =>
      Promise.all(names.map((name) => rooms.visit(name, (room) => room.expel(clientId)))),
    close: () => rooms.close(),
  })
  return {
    async members(room) {
      roomStream(room)
      if (services.isClosed()) throw new Error('The server is closed, so it knows no members')
      const members = await rooms.visit(room, ({ entries }) => [...entries.values()].map(toMember))
      return members as PresenceMember<Data, Shown>[]
    },
  }
}
