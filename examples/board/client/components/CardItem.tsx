import { type FocusEvent, type KeyboardEvent, useLayoutEffect, useRef, useState } from 'react'
import { type Board, cardMoved, cardRemoved, cardRenamed } from '../../boardSlice'
import { BOARD, MAX_TITLE } from '../../contract'
import { type Direction, DIRECTIONS, stepOf } from '../steps'
import { useAppDispatch, useAppSelector } from '../store'
import { boards } from '../sync'
import { announced, cardFocused, draftSet } from '../viewSlice'
import { Tool } from './Tool'
import { Selection } from './Visitors'

/** The type under which a drag carries a card's id. */
export const CARD_TYPE = 'application/x-reflex-card'

interface Props {
  board: Board
  id: string
  isDropTarget: boolean
}

export function CardItem({ board, id, isDropTarget }: Props) {
  const dispatch = useAppDispatch()
  const isFocused = useAppSelector(({ view }) => view.focused === id)
  const draft = useAppSelector(({ view }) => (view.focused === id ? view.draft : null))
  const isRefused = useAppSelector(({ view }) => view.refusal?.card === id)
  const [isDragged, setDragged] = useState(false)
  const item = useRef<HTMLLIElement>(null)
  const field = useRef<HTMLInputElement>(null)
  const isRenaming = draft !== null
  const { title } = board.cards[id]!

  // This also runs when the card is mounted in another column, whoever moved it there.
  useLayoutEffect(() => {
    if (isFocused) (field.current ?? item.current)!.focus()
  }, [isFocused, isRenaming])

  function step(direction: Direction) {
    const next = stepOf(board, id, direction)
    if (!next) return
    void dispatch(boards.edit(BOARD, cardMoved(next.move)))
    dispatch(announced(`Moved to ${next.place}.`))
    requestAnimationFrame(() => item.current?.scrollIntoView({ block: 'nearest' }))
  }

  function remove() {
    void dispatch(boards.edit(BOARD, cardRemoved({ id })))
    dispatch(announced(`Removed ${title}.`))
  }

  function startRenaming() {
    dispatch(cardFocused(id))
    if (!isRenaming) dispatch(draftSet(title))
  }

  function finishRenaming() {
    const next = draft?.trim()
    if (next && next !== title) void dispatch(boards.edit(BOARD, cardRenamed({ id, title: next })))
    dispatch(draftSet(null))
  }

  function keyDown(event: KeyboardEvent) {
    if (event.altKey || event.ctrlKey || event.metaKey || event.nativeEvent.isComposing) return
    const commands: Record<string, () => void> = isRenaming
      ? { Enter: finishRenaming, Escape: () => dispatch(draftSet(null)) }
      : {
          ArrowLeft: () => step('left'),
          ArrowUp: () => step('up'),
          ArrowDown: () => step('down'),
          ArrowRight: () => step('right'),
          Enter: startRenaming,
          Delete: remove,
        }
    const command = commands[event.key]
    if (!command) return
    event.preventDefault()
    command()
  }

  function blur({ currentTarget, relatedTarget }: FocusEvent) {
    // When the whole window loses the focus, the card is still the active element.
    if (currentTarget.contains(relatedTarget ?? document.activeElement)) return
    finishRenaming()
    dispatch(cardFocused(null))
  }

  const marks = [isDragged && 'dragged', isDropTarget && 'drop-before', isRefused && 'refused']
  return (
    <li
      ref={item}
      className={['card', ...marks.filter(Boolean)].join(' ')}
      data-card={id}
      tabIndex={0}
      aria-label={title}
      aria-describedby="keys"
      draggable={!isRenaming}
      onDragStart={(event) => {
        if (isRenaming) return
        event.dataTransfer.setData(CARD_TYPE, id)
        event.dataTransfer.effectAllowed = 'move'
        setDragged(true)
      }}
      onDragEnd={() => setDragged(false)}
      onFocus={() => dispatch(cardFocused(id))}
      onBlur={blur}
      onKeyDown={keyDown}
    >
      {isRenaming ? (
        <input
          ref={field}
          aria-label="Title"
          value={draft}
          onChange={(event) => dispatch(draftSet(event.target.value))}
          maxLength={MAX_TITLE}
          enterKeyHint="done"
        />
      ) : (
        <>
          <p className="title" dir="auto" onDoubleClick={startRenaming}>
            {title}
          </p>
          <div className="tools">
            {DIRECTIONS.map((direction) => (
              <Tool
                key={direction}
                icon={direction}
                label={`Move ${direction}`}
                isOff={!stepOf(board, id, direction)}
                onClick={() => step(direction)}
              />
            ))}
            <Tool icon="rename" label="Rename" onClick={startRenaming} />
            <Tool icon="remove" label="Remove" onClick={remove} />
          </div>
        </>
      )}
      <Selection card={id} />
    </li>
  )
}
