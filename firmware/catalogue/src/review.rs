//! What the clinician's pages say.

texts! {
    /// The clinician's tab.
    REVIEW: "Review";
    /// A button: look at the photographs and give grades.
    GRADE: "Grade";
    SAMPLED: "Random check of an all-clear";
    ZOOM_IN: "Zoom in";
    ZOOM_OUT: "Zoom out";
    RED_FREE: "Red-free";
    CONTRAST: "Contrast";
    MARKS: "Model's marks";
    NEXT_EYE: "Next eye";
    NEXT_PHOTOGRAPH: "Next photograph";
    PAN_HELP: "Drag the picture, or use the arrow keys, to move it.";
    FRAME: "frame {} of {}";
    LOADING: "Loading the original…";
    CANNOT_SHOW: "The original cannot be shown. Do not grade it as healthy.";
    ONLY_A_PREVIEW: "The original was deleted to make room, so this is a small copy. The archive has the original.";
    NOT_ALL_SHOWN: "This visit has more than {} pictures, so it cannot be graded here. Exclude those that do not belong.";
    MODELS_ANSWER: "The model's answer";
    UNGRADABLE: "Cannot be graded";
    OTHER_DISEASE: "Needs an eye doctor for another disease";
    SIGN: "Sign these grades";
    SIGN_EFFECT: "Your grades decide the outcome, and go on a new report under your name. The model's answer is kept beside them.";
    SIGNED: "The grades are signed.";
    SIGNED_BY: "Graded by {} on {}";
    OUTDATED: "The photographs have changed since then.";
    NOT_FINISHED: "The visit is not finished, so it cannot be graded yet.";
    FINISH: "Finish the visit";
    GRADE_EACH: "Give both grades for each eye that was photographed.";
    PHOTOGRAPHS_CHANGED: "Nothing was signed, because the photographs have changed. Look at them again.";
    SIGNED_SINCE: "Nothing was signed, because a clinician has signed other grades meanwhile. Look at those first.";
}
