import { createSlice, type PayloadAction } from '@reduxjs/toolkit'
import { cardAdded, cardMoved } from '../boardSlice'
import { boards } from './sync'

/** What only this page knows. A card that changes column is mounted anew, so it cannot keep this. */
interface View {
  /** The card that has the focus. */
  focused: string | null
  /** Its new title, while it is being renamed. */
  draft: string | null
  /** The last edit that the server refused. An added card's title is here, as the card has gone. */
  refusal: { card: string; title?: string; message: string } | null
  /** For screen readers: what the last key or button did. */
  announcement: string
}

const initialState: View = { focused: null, draft: null, refusal: null, announcement: '' }

export const viewSlice = createSlice({
  name: 'view',
  initialState,
  reducers: {
    cardFocused(view, { payload: id }: PayloadAction<string | null>) {
      if (id !== view.focused) view.draft = null
      view.focused = id
    },
    draftSet(view, { payload: draft }: PayloadAction<string | null>) {
      view.draft = draft
    },
    announced(view, { payload: text }: PayloadAction<string>) {
      view.announcement = text
    },
    refusalDismissed(view) {
      view.refusal = null
    },
  },
  extraReducers: (builder) =>
    builder
      .addCase(boards.actions.editRefused, (view, { payload: { action, message } }) => {
        const title = cardAdded.match(action) ? action.payload.title : undefined
        view.refusal = { card: action.payload.id, title, message }
        view.announcement = ''
      })
      // Once a later move of that card has gone through, the refusal no longer explains where it is.
      .addCase(boards.actions.edited, (view, { payload: { action, own } }) => {
        if (own && cardMoved.match(action) && action.payload.id === view.refusal?.card)
          view.refusal = null
      }),
})

export const { cardFocused, draftSet, announced, refusalDismissed } = viewSlice.actions
