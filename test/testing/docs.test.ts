// These samples are tests themselves.
import 'sample:testing/chat-test'
import 'sample:testing/reaction-test'
import 'sample:testing/shared-test'
