import type { ConnectionState } from '../../slices/socketState'
import type { Channel, Link } from '../../transports/types'
import { createRooms, type Rooms } from './connecting/rooms'
import type { Context } from './context'
import type { Extension } from './extension'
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
  readonly update: (changes: Partial<ConnectionState>) => void
  /** Brings a ready link's rooms in line with what is wanted. */
  readonly followRooms: () => void
  /** Calls a hook of each extension. It never throws. */
  readonly tell: (call: (extension: Extension) => void) => void
  /** Tells the extensions, who then get no more of that link's messages. */
  readonly linkEnded: () => void
}

/** Puts a connection's parts together, and hands each what it needs of the others. */
export function createConnection(context: Context, id: string): Connection {
  const { transport, actions, emit, report } = context
  const extensions = context.extensionsOf(id)
  let endedLinks = 0

  const update: Connection['update'] = (changes) => emit(actions.updated({ id, changes }))
  const tell: Connection['tell'] = (call) =>
    extensions.forEach((extension) => {
      try {
        call(extension)
      } catch (error) {
        report(error)
      }
    })

  const sender = createSender(
    context,
    id,
    () => connection.link,
    (packet) => channel.cancel?.(packet),
  )
  const { requests, queue } = sender
  const rooms = createRooms(context, id, (room, failure) =>
    tell((extension) => extension.roomRefused?.(room, failure)),
  )
  const delivery = createDelivery(context, id, requests)
  const reader = createReader(context, delivery, requests, (action, requestId) => {
    for (const extension of extensions.values())
      if (extension.claim?.(action, requestId, requests.pending.get(requestId!)?.type)) return true
  })
  const channel = transport.channel({
    ...reader,
    failed: sender.fail,
    returned: queue.putBack,
    backlog: queue.setBacklog,
    extension(name, data) {
      const arrivedIn = endedLinks
      const extension = extensions.get(name)
      if (extension) reader.toExtension(extension, data, () => arrivedIn === endedLinks)
    },
    identified(clientId) {
      sender.admission.confirm()
      update({ clientId })
    },
    rooms: (joined) => update({ rooms: joined }),
    joinRefused: rooms.refused,
    reset: (loss) => reader.drain(() => emit(actions.reset({ id, ...loss }))),
  })
  const connection: Connection = {
    ...sender,
    id,
    channel,
    reader,
    rooms,
    retries: 0,
    update,
    tell,
    followRooms() {
      const session = connection.readyLink?.session
      if (session) rooms.follow(session)
    },
    linkEnded() {
      endedLinks++
      tell((extension) => extension.ended?.())
    },
  }
  return connection
}
