import { nanoid } from '@reduxjs/toolkit'
import { type DragEvent, type MouseEvent, type SubmitEvent, useState } from 'react'
import { type Board, cardAdded, cardMoved, type ColumnId } from '../../boardSlice'
import { BOARD, columns, MAX_TITLE } from '../../contract'
import { useAppDispatch } from '../store'
import { boards, presence } from '../sync'
import { CARD_TYPE, CardItem } from './CardItem'
import { Cursors } from './Visitors'

function NewCard({ column }: { column: ColumnId }) {
  const dispatch = useAppDispatch()
  const [title, setTitle] = useState('')

  function submit(event: SubmitEvent) {
    event.preventDefault()
    if (!title.trim()) return
    // There is no need to look at the connection: the card shows now, and is sent when it can be.
    void dispatch(boards.edit(BOARD, cardAdded({ id: nanoid(), title: title.trim(), to: column })))
    setTitle('')
  }

  return (
    <form className="new-card" onSubmit={submit}>
      <input
        aria-label={`Add a card to ${columns[column].name}`}
        placeholder="+ Add a card"
        value={title}
        onChange={(event) => setTitle(event.target.value)}
        maxLength={MAX_TITLE}
        autoComplete="off"
      />
      {title && <button>Add</button>}
    </form>
  )
}

/** The card that a drop here would go in front of, or `null` for the end of the column. */
function cardBelow({ currentTarget, clientY }: DragEvent<HTMLElement>): string | null {
  const y = clientY - currentTarget.getBoundingClientRect().top
  const cards = [...currentTarget.querySelectorAll<HTMLElement>('[data-card]')]
  return cards.find((card) => y < card.offsetTop + card.offsetHeight / 2)?.dataset.card ?? null
}

export function Column({ board, column }: { board: Board; column: ColumnId }) {
  const dispatch = useAppDispatch()
  /** What `cardBelow` gave, while a card is dragged over this column. */
  const [dropBefore, setDropBefore] = useState<string | null>()
  const { name, limit } = columns[column]
  const ids = board.columns[column]

  function point({ currentTarget, clientX, clientY }: MouseEvent<HTMLElement>) {
    const { left, top, width } = currentTarget.getBoundingClientRect()
    const x = Math.max(0, Math.min(1, (clientX - left) / width))
    // Presence throttles these, and sends none while the link is down.
    dispatch(presence.update(BOARD, { cursor: { column, x, y: Math.max(0, clientY - top) } }))
  }

  function dragOver(event: DragEvent<HTMLElement>) {
    if (!event.dataTransfer.types.includes(CARD_TYPE)) return
    event.preventDefault()
    setDropBefore(cardBelow(event))
    point(event)
  }

  function drop(event: DragEvent<HTMLElement>) {
    const id = event.dataTransfer.getData(CARD_TYPE)
    if (!id) return
    event.preventDefault()
    setDropBefore(undefined)
    void dispatch(boards.edit(BOARD, cardMoved({ id, to: column, before: cardBelow(event) })))
  }

  return (
    <section
      className="column"
      aria-label={name}
      tabIndex={-1}
      onPointerMove={point}
      onPointerLeave={() => dispatch(presence.update(BOARD, { cursor: null }))}
      onDragEnter={dragOver}
      onDragOver={dragOver}
      onDragLeave={({ currentTarget, relatedTarget }) => {
        if (!currentTarget.contains(relatedTarget as Node | null)) setDropBefore(undefined)
      }}
      onDrop={drop}
    >
      <div className="panel">
        <header>
          <h2>{name}</h2>
          <span className={limit && ids.length > limit ? 'count over' : 'count'}>
            {ids.length}
            {limit && ` of ${limit}`}
          </span>
        </header>
        <ol className={dropBefore === null ? 'drop-at-end' : undefined}>
          {ids.map((id) => (
            <CardItem key={id} board={board} id={id} isDropTarget={id === dropBefore} />
          ))}
        </ol>
        <NewCard column={column} />
      </div>
      <Cursors column={column} />
    </section>
  )
}
