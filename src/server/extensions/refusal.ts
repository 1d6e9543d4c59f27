import { ROOM } from '../../protocol/frames'
import { clientIdOf } from '../ids'
import type { ServerNode } from '../node'
import { fieldsOf, STREAM } from '../sessions/record'
import { directStream } from '../streams/messages'

/** Tells the extensions that care that the holder of a session's token is refused. It never rejects. */
export async function tellOfRefusal(
  { extensions, hub, monitor }: Pick<ServerNode, 'extensions' | 'hub' | 'monitor'>,
  token: string,
): Promise<void> {
  const caring = [...extensions.values()].filter((extension) => 'refused' in extension)
  if (caring.length === 0) return
  try {
    const clientId = await clientIdOf(token)
    const streams = fieldsOf(await hub.backplane.getRecord(directStream(clientId)), STREAM)
    const rooms = streams.flatMap(([stream]) => (stream[0] === ROOM ? [stream.slice(1)] : []))
    await Promise.all(caring.map((extension) => extension.refused!(clientId, rooms)))
  } catch (error) {
    monitor.reportUnlessClosed(error, { raisedBy: 'backplane' })
  }
}
