import { memo, type ReactNode } from 'react'
import { Avatar } from '../../../common/client/Avatar'
import { type Message, messagePosted } from '../../contract'
import { postDiscarded, type Unsent } from '../chatSlice'
import { auth, socket } from '../socket'
import { useAppDispatch, useAppSelector } from '../store'

const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'short' })
const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' })

interface RowProps {
  state: 'sent' | 'pending' | 'failed'
  name: string
  note: ReactNode
  text: string
  children?: ReactNode
}

function Row({ state, name, note, text, children }: RowProps) {
  return (
    <li className={`message ${state}`}>
      <Avatar name={name} />
      <div>
        <bdi className="author">{name}</bdi> <small>{note}</small>
        <p className="text" dir="auto">
          {text}
        </p>
        {children}
      </div>
    </li>
  )
}

export const MessageRow = memo(function MessageRow({ message }: { message: Message }) {
  const at = new Date(message.at)
  const format = at.toDateString() === new Date().toDateString() ? clock : calendar
  const time = <time dateTime={at.toISOString()}>{format.format(at)}</time>
  return <Row state="sent" name={message.author.name} note={time} text={message.text} />
})

export function UnsentRow({ post: { error, ...post } }: { post: Unsent }) {
  const dispatch = useAppDispatch()
  const name = useAppSelector((state) => auth.selectors.selectUser(state)?.name ?? '')
  const isOpen = useAppSelector(socket.selectors.selectIsOpen)

  if (error === undefined) {
    const note = isOpen ? 'Sending…' : 'Waiting for the connection'
    return <Row state="pending" name={name} note={note} text={post.text} />
  }
  return (
    <Row state="failed" name={name} note="Failed" text={post.text}>
      <p role="alert" className="error">
        {error}
      </p>
      {/* The id stays the same, so a post that did arrive is not stored twice. */}
      <button onClick={() => dispatch(messagePosted(post))}>Retry</button>
      <button onClick={() => dispatch(postDiscarded(post.id))}>Discard</button>
    </Row>
  )
}
