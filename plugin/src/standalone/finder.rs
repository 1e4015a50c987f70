//! Files that the Finder opens with the player. macOS sends them as an Apple event, and not as arguments.
#![allow(unsafe_code, reason = "Objective-C messages are not checked")]

use std::path::PathBuf;

use objc2::rc::Retained;
use objc2::runtime::{AnyObject, NSObject};
use objc2::{AnyThread, DefinedClass, class, define_class, msg_send, sel};
use objc2_foundation::{NSString, ns_string};

const CORE_EVENTS: u32 = u32::from_be_bytes(*b"aevt");
const OPEN_DOCUMENTS: u32 = u32::from_be_bytes(*b"odoc");
const DIRECT_OBJECT: u32 = u32::from_be_bytes(*b"----");

type Open = Box<dyn Fn(PathBuf)>;

define_class!(
    // SAFETY: `NSObject` asks nothing of a subclass, and this one has no `Drop`.
    #[unsafe(super(NSObject))]
    #[name = "InlayOpener"]
    #[ivars = Open]
    pub(super) struct Opener;

    impl Opener {
        /// AppKit sets a handler of its own just before this, and sends the first files just after.
        #[unsafe(method(willFinishLaunching:))]
        fn will_finish_launching(&self, _: &AnyObject) {
            // SAFETY: the messages and their types are Foundation's.
            unsafe {
                let manager: Retained<AnyObject> = msg_send![class!(NSAppleEventManager), sharedAppleEventManager];
                let (): () = msg_send![
                    &manager,
                    setEventHandler: self,
                    andSelector: sel!(open:reply:),
                    forEventClass: CORE_EVENTS,
                    andEventID: OPEN_DOCUMENTS
                ];
            }
        }

        #[unsafe(method(open:reply:))]
        fn open(&self, event: &AnyObject, _: Option<&AnyObject>) {
            first_file(event).into_iter().for_each(self.ivars());
        }
    }
);

fn first_file(event: &AnyObject) -> Option<PathBuf> {
    // SAFETY: the event is an `NSAppleEventDescriptor`, and the messages and their types are Foundation's.
    unsafe {
        let files: Option<Retained<AnyObject>> = msg_send![event, paramDescriptorForKeyword: DIRECT_OBJECT];
        let file: Option<Retained<AnyObject>> = msg_send![&*files?, descriptorAtIndex: 1isize];
        let address: Option<Retained<AnyObject>> = msg_send![&*file?, fileURLValue];
        let path: Option<Retained<NSString>> = msg_send![&*address?, path];
        Some(path?.to_string().into())
    }
}

/// Call this on the main thread before the window opens, and keep the result until it has closed.
pub(super) fn on_open(open: impl Fn(PathBuf) + 'static) -> Retained<Opener> {
    // SAFETY: the messages and their types are Foundation's, and the selector is defined above.
    unsafe {
        let opener: Retained<Opener> = msg_send![super(Opener::alloc().set_ivars(Box::new(open))), init];
        let centre: Retained<AnyObject> = msg_send![class!(NSNotificationCenter), defaultCenter];
        let (): () = msg_send![
            &centre,
            addObserver: &*opener,
            selector: sel!(willFinishLaunching:),
            name: ns_string!("NSApplicationWillFinishLaunchingNotification"),
            object: None::<&AnyObject>
        ];
        opener
    }
}
