import { useEffect } from 'react'
import { useAuth, usePresence } from 'rtk-reflex/react'
import type { RoomName } from '../../contract'
import { auth, presence } from '../socket'

/** How long after their last key someone still counts as typing, in ms. */
const PAUSE = 5000

function describe(names: string[]): string {
  if (names.length > 2) return 'Several people are typing…'
  return names.length ? `${names.join(' and ')} ${names[1] ? 'are' : 'is'} typing…` : ''
}

/** Tells the room while `draft` is changing, and shows who else is writing one. */
export function Typing({ room, draft }: { room: RoomName; draft: string }) {
  const { user } = useAuth(auth)
  const { others, status, update } = usePresence(presence, room)

  useEffect(() => {
    update({ typing: draft !== '' })
    const timer = setTimeout(() => update({ typing: false }), PAUSE)
    return () => clearTimeout(timer)
  }, [draft, update])

  const names = others.flatMap(({ user: other, data }) =>
    data.typing && other && other.id !== user?.id ? other.name : [],
  )
  return <p className="typing">{status === 'live' && describe([...new Set(names)])}</p>
}
