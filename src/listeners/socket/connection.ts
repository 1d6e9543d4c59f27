import type { ConnectionState } from '../../slices/socketState'
import type { Channel, Link } from '../../transports/types'
import { createRooms, type Rooms } from './connecting/rooms'
import type { Context } from './context'
import type { ExtensionGroup } from './extension'
import { createDelivery } from './incoming/delivery'
import { createReader, type Reader } from './incoming/reader'
import { createSender, type Sender } from './outgoing/sender'

/** Everything that one connection id keeps from attempt to attempt. */
export interface Connection extends Sender {
  readonly id: string
  readonly channel: Channel
  readonly reader: Reader
  readonly rooms: Rooms
  /** Where the last attempt was to connect, before `prepare`. */
  url?: string
  /** The current attempt's link, from its opening on. */
  link?: Link
  /** The same link, once its set-up is over. */
  readyLink?: Link
  /** Failed attempts since the last that stayed open. It outlasts the slice's `attempt`. */
  retries: number
  /** It has come back without a wait, and no link has lasted since. */
  hasHurried?: boolean
  /** How many times a user has been forgotten. */
  usersGone: number
  /** Set by the first `extend`. */
  extensions?: ExtensionGroup
  readonly update: (changes: Partial<ConnectionState>) => void
  /** Brings a ready link's rooms in line with what is wanted. */
  readonly followRooms: () => void
}

/** Puts a connection's parts together, and hands each what it needs of the others. */
export function createConnection(context: Context, id: string): Connection {
  const { transport, actions, emit } = context
  const update: Connection['update'] = (changes) => emit(actions.updated({ id, changes }))
  const endBatch = (): void => connection.extensions?.endBatch()
  const sender = createSender(context, id, () => connection.link)
  const { requests, queue } = sender
  const rooms = createRooms(context, id, (room, failure) =>
    connection.extensions?.roomRefused(room, failure),
  )
  const delivery = createDelivery(context, id, requests, endBatch)
  const reader = createReader(context, delivery, requests, (action, requestId) =>
    connection.extensions?.claim(action, requestId),
  )
  const channel = transport.channel({
    ...reader,
    failed: sender.fail,
    returned: queue.putBack,
    backlog: queue.setBacklog,
    extension: (name, data) => connection.extensions?.receive(name, data),
    identified(clientId) {
      sender.admission.confirm()
      update({ clientId })
    },
    rooms: (joined) => update({ rooms: joined }),
    joinRefused: rooms.refused,
    reset: (loss) =>
      reader.drain(() => {
        endBatch()
        emit(actions.reset({ id, ...loss }))
      }),
  })
  const connection: Connection = {
    ...sender,
    id,
    channel,
    reader,
    rooms,
    retries: 0,
    usersGone: 0,
    update,
    followRooms() {
      const session = connection.readyLink?.session
      if (session) rooms.follow(session)
    },
  }
  return connection
}
