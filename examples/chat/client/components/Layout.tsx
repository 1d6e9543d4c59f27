import { NavLink, Outlet } from 'react-router'
import { useAuth } from 'rtk-reflex/react'
import { Avatar } from '../../../common/client/Avatar'
import { OutageSwitch } from '../../../common/client/OutageSwitch'
import { RoomName, rooms } from '../../contract'
import { auth } from '../socket'
import { useAppSelector } from '../store'
import { OnlineList } from './OnlineList'

function RoomLink({ room }: { room: RoomName }) {
  const unread = useAppSelector((state) => state.chat.rooms[room].unread)
  const { role } = rooms[room]
  return (
    <NavLink to={`/rooms/${room}`}>
      #{room} {role && <span className="tag">{role}</span>}{' '}
      {unread > 0 && (
        <span className="unread">
          {unread}
          <span className="visually-hidden"> unread</span>
        </span>
      )}
    </NavLink>
  )
}

export function Layout() {
  const { user, logout } = useAuth(auth)
  return (
    <div className="layout">
      <header className="sidebar">
        <p className="brand">Reflex Chat</p>
        <nav aria-label="Rooms">
          {RoomName.options.map((room) => (
            <RoomLink key={room} room={room} />
          ))}
        </nav>
        <OnlineList />
        <OutageSwitch />
        {user && (
          <section className="account" aria-label="Account">
            <Avatar name={user.name} />
            <p>
              <strong>{user.name}</strong> <small>{user.role}</small>
            </p>
            <button onClick={logout}>Log out</button>
          </section>
        )}
      </header>
      <Outlet />
    </div>
  )
}
