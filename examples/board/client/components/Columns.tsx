import { useLayoutEffect, useRef } from 'react'
import { type Board, COLUMNS } from '../../boardSlice'
import { useAppDispatch, useAppSelector } from '../store'
import { cardFocused } from '../viewSlice'
import { Column } from './Column'

export function Columns({ board }: { board: Board }) {
  const dispatch = useAppDispatch()
  const focused = useAppSelector((state) => state.view.focused)
  const root = useRef<HTMLDivElement>(null)
  /** Where each card was after the last edit, from the top left of the board. */
  const places = useRef(new Map<string, { x: number; y: number; column: HTMLElement }>())

  // A card that has changed column takes the focus back itself. One that has gone cannot.
  useLayoutEffect(() => {
    if (!focused || board.cards[focused]) return
    dispatch(cardFocused(null))
    places.current.get(focused)?.column.focus()
  }, [board, focused, dispatch])

  // Cards slide to their new places, which makes other people's moves easy to follow.
  useLayoutEffect(() => {
    const before = places.current
    const mayMove = !matchMedia('(prefers-reduced-motion)').matches
    places.current = new Map()
    for (const card of root.current!.querySelectorAll<HTMLElement>('[data-card]')) {
      const column = card.offsetParent as HTMLElement
      const [x, y] = [column.offsetLeft + card.offsetLeft, column.offsetTop + card.offsetTop]
      const old = before.get(card.dataset.card!)
      places.current.set(card.dataset.card!, { x, y, column })
      if (!mayMove || !old || (old.x === x && old.y === y)) continue
      card.animate(
        { translate: [`${old.x - x}px ${old.y - y}px`, '0 0'], zIndex: [1, 1] },
        { duration: 200, easing: 'ease-out' },
      )
    }
  }, [board])

  return (
    <div ref={root} className="columns">
      {COLUMNS.map((column) => (
        <Column key={column} board={board} column={column} />
      ))}
    </div>
  )
}
