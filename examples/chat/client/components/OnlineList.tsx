import { usePresence } from 'rtk-reflex/react'
import { Avatar } from '../../../common/client/Avatar'
import { ONLINE } from '../../contract'
import { presence } from '../socket'

export function OnlineList() {
  // `users` has each person once, however many tabs they have open.
  const { users, status } = usePresence(presence, ONLINE)
  return (
    <section className={`online ${status}`} aria-labelledby="online-title">
      <h2 id="online-title">{status === 'stale' ? 'Last seen online' : 'Online'}</h2>
      <ul>
        {users.map(({ id, name }) => (
          <li key={id}>
            <Avatar name={name} />
            <bdi>{name}</bdi>
          </li>
        ))}
      </ul>
    </section>
  )
}
