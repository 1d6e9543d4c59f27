import { NavLink, Outlet } from 'react-router'
import { useAuth } from 'rtk-reflex/react'
import { RoomName, rooms } from '../../contract'
import { outageSet } from '../outageSlice'
import { auth } from '../socket'
import { useAppDispatch, useAppSelector } from '../store'
import { Avatar } from './Avatar'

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

function OutageSwitch() {
  const dispatch = useAppDispatch()
  const isOn = useAppSelector((state) => state.outage)
  return (
    <label className="switch">
      <input
        type="checkbox"
        role="switch"
        checked={isOn}
        onChange={(event) => dispatch(outageSet(event.target.checked))}
      />
      Simulate outage
    </label>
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
