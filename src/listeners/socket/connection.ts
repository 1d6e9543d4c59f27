import type { ConnectionState } from '../../slices/connection'
import type { Channel, Link } from '../../transports/types'
import type { Context } from './context'
import { createInbox, type Inbox } from './inbox'
import { createRooms, type Rooms } from './rooms'
import { createSender, type Sender } from './sender'

/** Everything that one connection id keeps from attempt to attempt. */
export interface Connection extends Sender {
  readonly id: string
  readonly channel: Channel
  readonly inbox: Inbox
  readonly rooms: Rooms
  /** Where the last attempt was to connect, before `prepare`. */
  url?: string
  /** The current attempt's link, from its opening on. */
  link?: Link
  /** Failed attempts since the last that stayed open. It outlasts the slice's `attempt`. */
  retries: number
  readonly update: (changes: Partial<ConnectionState>) => void
}

export function createConnection(context: Context, id: string): Connection {
  const { name, transport, actions, shared, emit } = context
  const update: Connection['update'] = (changes) => emit(actions.updated({ id, changes }))
  const sender = createSender(
    context,
    id,
    () => connection.link,
    (packet) => channel.cancel?.(packet),
  )
  const rooms = createRooms(context, id)
  const inbox = createInbox(context, id, sender.requests, (action, requestId) =>
    shared.extensions.get(name)?.claim(connection, action, requestId),
  )
  const channel = transport.channel({
    ...inbox,
    failed: sender.fail,
    returned: sender.outbox.putBack,
    identified: (clientId) => update({ clientId }),
    rooms: (joined) => update({ rooms: joined }),
    joinRefused: rooms.refused,
    reset: (loss) => inbox.drain(() => emit(actions.reset({ id, ...loss }))),
  })
  const connection: Connection = { ...sender, id, channel, inbox, rooms, update, retries: 0 }
  return connection
}
