import { usePresence } from 'rtk-reflex/react'
import { Avatar, tint } from '../../../common/client/Avatar'
import type { ColumnId } from '../../boardSlice'
import { BOARD } from '../../contract'
import { useAppSelector } from '../store'
import { presence } from '../sync'

const MAX_AVATARS = 5

/** Who has the board open. This page is present for as long as it is mounted. */
export function Visitors() {
  const { users, members, ownId, status } = usePresence(presence, BOARD, {
    cursor: null,
    card: null,
  })
  const self = members.find(({ id }) => id === ownId)?.user
  const others = users.filter(({ id }) => id !== self?.id)

  return (
    <ul className={`visitors ${status}`} aria-label="On this board">
      {others.slice(0, MAX_AVATARS).map(({ id, name, hue }) => (
        <li key={id} title={name}>
          <Avatar name={name} hue={hue} />
          <span className="visually-hidden name">{name}</span>
        </li>
      ))}
      {others.length > MAX_AVATARS && <li>+{others.length - MAX_AVATARS}</li>}
      {self && (
        <li className="self">
          <Avatar name={self.name} hue={self.hue} />
          <p>
            <strong className="name">{self.name}</strong> <small>you</small>
          </p>
        </li>
      )}
    </ul>
  )
}

/** The other pages. While the link is down there are none, as what they were doing is out of date. */
function useOthers() {
  const others = useAppSelector((state) => presence.selectors.selectOthers(state, BOARD))
  const isLive = useAppSelector(
    (state) => presence.selectors.selectRoom(state, BOARD).status === 'live',
  )
  return isLive ? others : []
}

export function Cursors({ column }: { column: ColumnId }) {
  return useOthers().map(
    ({ id, user, data: { cursor } }) =>
      user &&
      cursor?.column === column && (
        <div
          key={id}
          className={cursor.x > 0.6 ? 'cursor flipped' : 'cursor'}
          style={{
            ...tint(user.hue),
            left: `${cursor.x * 100}%`,
            top: `min(${cursor.y}px, 100% - 2.5rem)`,
          }}
          aria-hidden
        >
          <svg viewBox="0 0 16 18">
            <path d="M1 1v15l4.5-4.5H12z" />
          </svg>
          <span>{user.name}</span>
        </div>
      ),
  )
}

/** A ring around a card that someone else has selected, in their colour. */
export function Selection({ card }: { card: string }) {
  const user = useOthers().find(({ data }) => data.card === card)?.user
  return (
    user && (
      <span className="selection" style={tint(user.hue)} title={user.name}>
        <Avatar name={user.name} hue={user.hue} />
      </span>
    )
  )
}
