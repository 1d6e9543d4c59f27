import type { Board } from '../../boardSlice'
import { useAppDispatch, useAppSelector } from '../store'
import { refusalDismissed } from '../viewSlice'

/** Both live regions are always there, so that a screen reader hears what enters them. */
export function Notices({ board }: { board: Board | undefined }) {
  const dispatch = useAppDispatch()
  const refusal = useAppSelector((state) => state.view.refusal)
  const announcement = useAppSelector((state) => state.view.announcement)
  const title = refusal && (refusal.title ?? board?.cards[refusal.card]?.title)

  return (
    <>
      <p aria-live="polite" className="visually-hidden">
        {announcement}
      </p>
      <div className={refusal ? 'refusal' : 'visually-hidden'}>
        <p role="alert">
          {refusal && (
            <>
              <strong>{refusal.message}.</strong> Your edit{' '}
              {title && (
                <>
                  to “<bdi>{title}</bdi>”{' '}
                </>
              )}
              was undone.
            </>
          )}
        </p>
        {refusal && <button onClick={() => dispatch(refusalDismissed())}>Dismiss</button>}
      </div>
    </>
  )
}
