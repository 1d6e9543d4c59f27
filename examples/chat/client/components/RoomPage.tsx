import { useEffect } from 'react'
import { Navigate, useParams } from 'react-router'
import { RequireAuth } from 'rtk-reflex/react'
import { isRoom, type RoomName, rooms } from '../../contract'
import { roomShown } from '../chatSlice'
import { auth } from '../socket'
import { useAppDispatch } from '../store'
import { Composer } from './Composer'
import { MessageList } from './MessageList'

function Room({ room }: { room: RoomName }) {
  const dispatch = useAppDispatch()
  useEffect(() => {
    dispatch(roomShown(room))
    return () => void dispatch(roomShown(null))
  }, [dispatch, room])

  return (
    <main className="room">
      <header>
        <h1>#{room}</h1>
        <p>{rooms[room].topic}</p>
      </header>
      <MessageList room={room} />
      <Composer room={room} />
    </main>
  )
}

export function RoomPage() {
  const { room } = useParams()
  if (!isRoom(room)) return <Navigate to="/" replace />

  const refusal = (
    <main className="notice">
      <h1>#{room} is for the admin</h1>
      <p>The first account on this server is its admin. Yours is a member.</p>
    </main>
  )
  // The guard only hides the page. The server makes the same check on every join, post and request.
  return (
    <>
      <title>{`#${room} · Reflex Chat`}</title>
      <RequireAuth auth={auth} roles={rooms[room].role} fallback={refusal}>
        <Room key={room} room={room} />
      </RequireAuth>
    </>
  )
}
